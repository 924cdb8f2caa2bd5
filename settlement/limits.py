"""Every bound of a settlement. `docs/settlement.md` gives them to users."""

AREAS = 200
PERIODS = 180_000  # five years
READINGS = 2_000_000  # areas times periods: a year of 57 areas
NAME_CHARACTERS = 64

# Together these keep any amount within 64 bits.
ENERGY_MWH = 100_000
K_MW_PER_HZ = 100_000
DEVIATION_MHZ = 5_000
PRICE_EUR_PER_MWH = 1_000_000
SLOPE_EUR_PER_MWH_PER_MHZ = 1_000
VOLUME_MWH = 10_000_000  # that an exchange trades

REVISIONS = 999  # as many as a market document can number
REVISION_MONTHS = 120
