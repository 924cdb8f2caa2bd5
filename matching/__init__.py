"""The intraday rules as a pure state machine, which turns a timestamped command into an outcome.

Nothing here does I/O, reads the time or draws a random number. That lets `verify` and the simulator
run exactly what the live server runs. "Article" means the French-German Interconnection Intraday
Capacity Explicit Allocation Rules, version 4.0.

Private to tieline: programs use the `tieline` package.
"""

# Raise this when a correction makes the same command get another outcome. The journal names it,
# so that `verify` can tell a corrected rule from tampering.
RULES_VERSION = 1
