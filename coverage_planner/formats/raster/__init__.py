"""Grids of values: Nav2 maps, GeoTIFF, NetCDF, matrices and XYZ points."""
