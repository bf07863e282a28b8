"""Stochastic runs of a tissue, cell by cell."""
