"""The tools that ./dev runs and shares with the tests and benchmarks. They are not installed."""
