"""What feedback failure, mutation and depletion do to a steady tissue.

Start at the module named for the route: `robustness`, `establishment`, `mutation` or `depletion`.
"""
