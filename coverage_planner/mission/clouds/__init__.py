"""Turns point clouds into grids of elevations."""
