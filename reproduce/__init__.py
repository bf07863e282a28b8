"""Reproduces the figures and tables of Parigini and Greulich through the HTTP API."""
