"""A delivery day as files: capacity, rights, programmes and allocation results."""

import hashlib
from collections.abc import Callable

from documents import markup, sheets
from documents.exports import allocations, capacity, holdings
from documents.exports.extract import Extract, Report
from documents.sheets import File

REPORTS: dict[str, Callable[[Extract], Report]] = {
    "capacity": capacity.whole,
    "available": capacity.available,
    "allocated": capacity.allocated,
    "rights": holdings.rights,
    "programmes": holdings.programmes,
    "nomination": holdings.nomination,
    "allocations": allocations.results,
}
PUBLIC = ("capacity", "available", "allocated")


def write(extract: Extract, form: str) -> tuple[File, str]:
    """The file, and a digest of what it says, which the time of writing does not change."""
    report, stem, digest = REPORTS[extract.kind](extract), extract.stem(), hashlib.sha256()
    if form == "xml":
        documents = {}
        for name, root in report.documents():
            digest.update(said := markup.serialise(root))
            extract.seal(root, hashlib.sha256(said).hexdigest())
            documents[f"{stem}{name}.xml"] = markup.serialise(root)
        file = File(f"{stem}.xml", documents[f"{stem}.xml"]) if f"{stem}.xml" in documents else None
        return file or File(f"{stem}.zip", sheets.to_zip(documents)), digest.hexdigest()
    rows = report.rows() if form == "csv" else list(report.rows())
    content = sheets.write(form, report.header, rows, extract.kind)
    digest.update(content if form == "csv" else repr(rows).encode())
    return File(f"{stem}.{form}", content), digest.hexdigest()
