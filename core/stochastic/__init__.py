"""The stochastic simulator, cell by cell.

Start at `gillespie.GILLESPIE`, the job; `runs.simulate` runs any tissue.
"""
