"""What a sensor covers from a place, and the error of a placement. Nothing in here is public."""
