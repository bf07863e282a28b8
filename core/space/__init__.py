"""Tissues in space, simulated exactly.

Start at `job.SPACE`. It asks an engine, `packed` or `loose`, for what `engine` describes.
"""
