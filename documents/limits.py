"""Every size that bounds a file. `docs/files.md` gives them to users."""

from matching.limits import LOAD_QUARTERS, MIB

# A year of 64 borders is 4.5 million quarter-hours: 170 MiB as CSV, and 500 MiB as indented XML.
FILE_BYTES = 640 * MIB
UNZIPPED_BYTES = 640 * MIB
QUARTERS = 6_000_000
ZIP_MEMBERS = 50_000  # a file for each direction and day of that year
ZIP_RATIO = 400  # the dullest real documents shrink about a hundredfold
ZIP_RATIO_FROM_BYTES = 16 * MIB
SERIES = 200_000

ROWS = 6_000_000
COLUMNS = 1_000
TITLE_ROWS = 50  # above a table's header
XLSX_ROWS = 1_048_576  # the format's own
REQUEST_ROWS = 10_000
MRID_CHARACTERS = 150

LOAD_SERIES = 5_000  # stretches without a gap
SPLIT_THE_LOAD = (
    f"one load may hold {LOAD_QUARTERS:,} quarter-hours in {LOAD_SERIES:,} unbroken series: "
    "split it by month, or by direction with --from and --to"
)
LOAD_DOCUMENTS = 5_000  # in one load: one for each direction and day of a month is 4,000
DOCUMENTS_PER_PARTICIPANT = 10_000  # whose revisions are remembered

UPLOAD_BYTES = 64 * MIB  # a month of every border is 42 MiB as indented XML
PARTICIPANT_UPLOAD_BYTES = 4 * MIB
UPLOAD_UNZIPPED_TIMES = 4  # as much as those
REMARKS = 100
RESULT_ROWS = {"csv": 500_000, "xlsx": 100_000, "xml": 100_000}  # in one export
