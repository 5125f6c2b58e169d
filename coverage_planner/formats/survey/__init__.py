"""The tables of a field survey: stations, their deployment dates, and range tests."""
