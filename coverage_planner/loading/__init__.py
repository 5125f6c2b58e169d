"""A user's files, brought into one frame."""
