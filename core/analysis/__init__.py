"""Steady states, their stability, and the conditions for homeostasis."""
