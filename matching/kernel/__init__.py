"""The rules that run for every request, compiled by numba.

`layout` names the arrays, `capacity` says what may be taken and takes it, `routing` finds a flow's
way, `recall` knows a retry, and `decide` runs a batch through all of them. Nothing here allocates
memory or checks an index: callers hand in validated numbers and enough room.
"""
