"""What ./dev runs, and what it shares with the tests and benchmarks. Not installed."""
