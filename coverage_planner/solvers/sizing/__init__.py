"""The search for the smallest number of sensors, or the least cost."""
