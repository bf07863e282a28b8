"""Measurements, from the spreadsheets that laboratories keep.

Start at `reading.read_data_file`. `formats` turns a file into sheets of `cells`. `guess` completes what the
request says into `tables`, in which every row of headers and every column has its role. Only those are read,
and a module of `kinds` makes data sets of them.
"""
