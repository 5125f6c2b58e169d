"""Coordinate systems, and safe access to GDAL."""
