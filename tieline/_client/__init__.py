"""The client library. It imports nothing else of ours, so it starts fast and needs no numba."""
