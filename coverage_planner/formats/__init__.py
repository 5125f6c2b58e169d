"""Reads and writes files. Only `read_field` is public. `registry.py` lists the formats."""

from .registry import read_field

__all__ = ["read_field"]
