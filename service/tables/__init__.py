"""Results as tidy tables: a row is one observation, and a user's names are values, never headings."""
