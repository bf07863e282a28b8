"""Experiments that were not done: what a fit predicts (`bands`), and what they would fix (`design`)."""
