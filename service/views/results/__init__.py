"""Each module here has `VIEWS`: the tables and plots of one subject's results.

A table is tidy: a row is one observation, and a user's names are values, never headings.
"""
