"""Decides how targets are deployed, for the Nav2 node and for the simulated vehicle."""
