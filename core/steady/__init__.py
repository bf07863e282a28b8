"""Where a tissue can rest, and whether it stays there.

Start at `solve.SteadyStateSolver`; `report.steady_states` is its route.
"""
