"""How far a steady tissue strays by chance, and for how long.

Start at `report.noise`. The approximation itself is `linear.LinearNoise`.
"""
