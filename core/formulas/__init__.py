"""Formulas as expression graphs: their values, slopes, bounds and kernel instructions.

Start at `expression.Expression`; `program.Program` runs it.
"""
