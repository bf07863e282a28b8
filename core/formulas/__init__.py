"""Formulas as expression graphs: their values, derivatives, bounds and kernel instructions.

Start at `expression.Expression`; `program.Program` runs it.
"""
