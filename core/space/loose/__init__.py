"""A loose space, in which each site is a small tissue.

Start at `engine.LooseEngine`. `rules` writes the model out for a space, and `network` lays that out. The
kernel in `advance` chooses between two exact methods, `by_cell` and `by_site`. Between its turns Python
carries out the `interventions`: on the cells in `population`, and on the rates in `own_values`.
"""
