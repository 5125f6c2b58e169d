"""The coverage_planner node."""
