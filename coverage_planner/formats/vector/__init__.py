"""Points, lines and polygons: GeoJSON, Shapefile, GeoPackage, KML and GPX."""
