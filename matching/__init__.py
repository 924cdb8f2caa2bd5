"""The intraday rules as a pure state machine: a command and its timestamp in, an outcome out.

No clock, socket, file or randomness is reachable from here, so the same code serves live traffic,
recovery, `verify` and the simulator. "Article" means the French-German Interconnection Intraday
Capacity Explicit Allocation Rules, version 4.0.

Private to tieline: programs use the `tieline` package.
"""

# Raise this when a correction makes the same command get another outcome. The journal names it,
# so that `verify` can tell a corrected rule from tampering.
RULES_VERSION = 1
