"""Checks what the planner receives, and transforms it into the plan's frame."""
