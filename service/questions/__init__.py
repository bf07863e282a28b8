"""Each module here declares one `QUESTION`, a `service.catalogue.Question`, and is named after it.

Its tables and plots follow. In a table a row is one observation, and a user's names are never headings.
"""
