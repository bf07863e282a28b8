"""Answers the requests of the API with no server and no database, for the `cellfate` package and command.

Start at `engine.Engine`. `python -m service.local` serves one over its standard input and output.
"""
