"""Explicit auctions and the rights that they sell, as pure as `matching`.

IFE is the Capacity Allocation Rules for the France-Spain Interconnection, version 3.0. HAR is the
Rules for Capacity Allocation by Explicit Auctions within Central West Europe Region, Central South
Europe Region and Switzerland, version 1.1.

Private to tieline: programs use the `tieline` package.
"""
