"""Placements to start from: the analytic sampler, the previous plan, and what a budget buys."""
