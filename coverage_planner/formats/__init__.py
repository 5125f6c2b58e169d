"""Readers and writers of files. Only `read_field` is public.

To add a format, write one module in the folder for its type of data, and add one line for its
suffix to a table in `registry.py`, which also gives the signature to use. A reader checks the
file's size before it decodes, wraps its parser in `errors_name_file`, and reports what it drops or
guesses with `ReadContext.note`. A writer returns bytes, and never writes to disk itself.
"""

from .registry import read_field

__all__ = ["read_field"]
