"""The stochastic simulator, cell by cell.

Start at `ensemble.gillespie.GILLESPIE`, the job. `runs.simulate` runs any tissue: `network` lays it out, and
`engine` chooses among the methods `direct`, `thinning`, `bulk` and `leaping`. Between their turns come
`interventions`, and the windows of continuous `molecules`.
"""
