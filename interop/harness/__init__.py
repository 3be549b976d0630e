"""Starts wardroom and outside programs for tests and benchmarks, on loopback only."""
