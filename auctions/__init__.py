"""Explicit auctions and the rights that they sell, as pure as `matching`.

Private to tieline: programs use the `tieline` package.
"""
