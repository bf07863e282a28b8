"""Steady states and verdicts over a range of parameter values.

Start at `job.SCAN`.
"""
