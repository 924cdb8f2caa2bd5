"""Keeping bytes safe: the journal, snapshots and the archive. It knows records, not rules.

Private to tieline: programs use the `tieline` package.
"""
