"""Settling unintended exchanges between TSOs, as pure as `matching`.

Private to tieline: programs use the `tieline` package.
"""
