"""A result as tables, for pandas and for spreadsheets."""
