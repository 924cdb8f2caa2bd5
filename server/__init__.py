"""The running process: it reads the settings, recovers, and drives the other packages in turns.

Private to tieline: programs use the `tieline` package.
"""
