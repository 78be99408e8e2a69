"""The benchmark behind scripts/bench.  docs/benchmarks.md gives its method."""
