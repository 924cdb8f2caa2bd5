"""Every size that the auctions bound. `docs/auctions.md` gives them to users."""

MW = 100_000
PRICE_CENTS = 100_000 * 100
MONEY_CENTS = 10**12 * 100
BIDS_PER_SUBMISSION = 2_500  # 100 bids in each hour of the longest day
BIDS_PER_CASE = 1_000_000
MAINTENANCE_PERIODS = 400
YEARS_AHEAD = 2
HOLIDAY_YEARS = 20
REDUCTION_DAYS = 62
TRANSFERS_PER_HOLDING = 10_000
POSTS_PER_PARTICIPANT = 100
