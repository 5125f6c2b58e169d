"""Delimited text and workbooks: their rows, titles, numbers and coordinates."""
