"""HTTP, jobs and the command line. Internal as a Python package."""
