"""What the benchmarks share: servers to measure, and load on loopback."""
