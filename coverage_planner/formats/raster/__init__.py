"""Grids of values: maps, GeoTIFF, NetCDF, matrices and scattered points."""
