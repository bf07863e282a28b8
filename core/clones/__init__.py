"""The descendants of one cell, as a branching process.

Start at `sizes.clone_sizes`; `simulated.CLONES` samples the same clones.
"""
