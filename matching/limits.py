"""Every size, depth and rate that the server bounds. `docs/limits.md` gives them to users."""

MIB = 1 << 20

# Messages
MESSAGE_BYTES = 1 * MIB
FRAME_BYTES = 4 * MIB  # a larger WebSocket frame is not even read: the connection closes
UPLOAD_BYTES = 32 * MIB  # over HTTP, for the operations that carry whole files
MESSAGES_PER_FRAME = 1_000
LEGS = 400
ID_CHARACTERS = 64
NAME_CHARACTERS = 200
TEXT_CHARACTERS = 2_000
PAGE_ROWS = 1_000
PAGE_BYTES = 1 * MIB
PAGE_SCAN_ROWS = 500_000

# The market
AMOUNT_UNITS = 100_000 * 100
FIRST_YEAR, LAST_YEAR = 1996, 2099  # today's summer time rules date from 1996
DAYS_AHEAD = 400
KEEP_DAYS = 14
LOAD_QUARTERS = 500_000  # 31 days of 64 borders are 381,000
ZONES = 200
BORDERS = 200
PARTICIPANTS = 10_000
ENTITIES_PER_PARTICIPANT = 1_000
TOKENS_PER_PARTICIPANT = 200
TOKEN_GRACE_SECONDS = 7 * 86_400  # how long a rotated token may go on working
SUSPENSIONS_PER_PARTICIPANT = 100  # in force or planned
OPEN_ACTIVATIONS_PER_ACTOR = 1_000
STANDARD_REQUESTS_PER_ACTIVATION = 1_000  # that are shown to the desk as mismatches
NOTICES_PER_AUDIENCE = 10_000

# Operators' commands and reports
HALTS = 200  # in force or planned; every request is checked against those in force
REASSESSED_QUARTERS = 700  # a week, with room for the 25-hour day
SCHEDULE_QUARTERS = 200_000  # from an operator: a day of 2,000 participants
NOMINATED_QUARTERS = 6_400  # from a participant, for whom others should not wait: a month both ways
NOMINATION_DAYS_AHEAD = 31
PRICE_EUR = 1_000_000
PRICE_QUARTERS = 150_000  # a year of four zones
STATEMENT_DAYS = 366
USES_PER_QUARTER = 50  # listed in an explanation,
USES = 4_000  # and shared out when it has many quarters
LISTED_REVERSALS = 20  # for each line of the blocking report

# Rates, each a second; a second's worth may come at once
DEFAULT_COMMANDS_PER_SECOND = 1_000
QUERIES_PER_SECOND = 1_000  # for a participant, or for an address without a token
ANONYMOUS_QUERIES_PER_SECOND = 2_000  # for all addresses together
ANONYMOUS_BYTES_PER_SECOND = 1 * MIB  # on a WebSocket

# Connections
CONNECTIONS = 4_000
CONNECTIONS_PER_PARTICIPANT = 600
ANONYMOUS_CONNECTIONS = 1_000
ANONYMOUS_IDLE_SECONDS = 30
IDLE_SECONDS = 3_600
BODY_SECONDS = 60
SUBSCRIPTIONS_PER_CONNECTION = 16
UNREAD_BYTES = 8 * MIB  # what a client may leave unread before it is dropped
UNREAD_SECONDS = 30

# The queue
LEGS_PER_CONNECTION_PER_TURN = 128
LEGS_PER_TURN = 8_192
SLOW_QUERIES_PER_ASKER = 16  # waiting for a worker; all who have no token are one asker
