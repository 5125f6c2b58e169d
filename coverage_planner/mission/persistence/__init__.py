"""Saves the mission, and restores it after a restart."""
