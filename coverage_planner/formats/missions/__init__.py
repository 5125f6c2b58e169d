"""Writers of a plan and its route, for a vehicle, a GPS unit or a GIS."""
