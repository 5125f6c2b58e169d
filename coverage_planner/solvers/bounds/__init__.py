"""Bounds that are proven: an error that no placement can beat, and a cost that none goes under."""
