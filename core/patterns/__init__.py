"""Whether an even tissue holds, when crowding is sensed at a distance and cells move.

Start at `report.patterns`. `waves` has the modes of a lattice, and `dispersion` how fast each grows.
"""
