"""Reading and writing the files that TSOs and traders exchange.

Private to tieline: programs use the `tieline` package.
"""
