"""The placement methods and what they share. Nothing in here is public."""
