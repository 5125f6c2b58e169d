"""What the planner has received, checked and brought into the plan's frame."""
