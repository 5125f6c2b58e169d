"""The placement methods and what they share. Nothing in here is public."""

import importlib


def preload() -> None:
    """Import the parts of SciPy that planning otherwise loads, slowly, on first use."""
    for name in "ndimage", "optimize", "spatial":
        importlib.import_module(f"scipy.{name}")
