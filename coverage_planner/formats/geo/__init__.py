"""Coordinate reference systems, and safe access to GDAL."""
