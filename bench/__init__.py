"""Benchmarks. Each module with a `run()` is one; `python -m bench [NAME ...]` runs them.

They print ratios taken within one run, since absolute times say more about the machine.
"""
