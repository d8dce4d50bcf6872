"""Benchmarks that check their answers. docs/performance.md gives the method."""
