"""`python -m server.precompile` fills numba's cache, so that the next start takes a second."""

from gateway import warmup

if __name__ == "__main__":
    warmup.run()
