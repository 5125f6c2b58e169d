"""The problem, its grids and sensors, the plan, and the checks on them."""
