"""Settings, the clock, the sequencer, start and stop: the only place that joins the other packages.

Private to tieline: programs use the `tieline` package.
"""
