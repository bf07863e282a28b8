"""Formulas: one expression graph gives values, derivatives and bounds."""
