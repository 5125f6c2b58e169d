"""A survey's own tables: stations, their dates, and range tests."""
