"""Deploying one target at a time, for the Nav2 node and the simulated vehicle."""
