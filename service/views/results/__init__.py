"""Each module here has the `Views` of one subject's results, which its questions name.

A table is tidy: a row is one observation, and a user's names are values, never headings.
"""
