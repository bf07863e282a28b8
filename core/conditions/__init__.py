"""The paper's necessary and sufficient conditions for homeostasis.

Start at `dynamic` for those that speak of all densities, and `strict` for those at a steady state.
"""
