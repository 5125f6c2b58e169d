"""Reading and writing files. Only `read_field` is public. `registry.py` lists every format."""

from .registry import read_field

__all__ = ["read_field"]
