"""Counted clones and time courses, from the spreadsheets that laboratories keep.

Start at `reading.read_data_file`.
"""
