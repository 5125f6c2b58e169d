"""Saving the mission, and restoring it after a restart."""
