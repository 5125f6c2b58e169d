"""Delimited text and workbooks: their rows, column titles, numbers and coordinates."""
