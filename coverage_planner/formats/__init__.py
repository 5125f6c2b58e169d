"""Files in and out. Only `read_field` is public; the command line uses the rest."""

from .fields import read_field

__all__ = ["read_field"]
