"""A plan and its route, written for a vehicle, a GPS unit or a GIS."""
