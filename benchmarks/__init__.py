"""The benchmarks behind docs/benchmarks.md. Not installed."""
