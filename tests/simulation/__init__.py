"""The real sequencer, rules and journal on a disk and a clock that fail. A seed decides everything.

`python -m tests.simulation --help` runs it by hand.
"""
