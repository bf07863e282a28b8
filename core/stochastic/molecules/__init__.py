"""Continuous molecules, which follow their ODE between the cells' events.

Start at `windows`, which says how they are coupled to the cells. `lines` is what formulas see of them,
`equations` parts them from the cells, and `integration` takes a step of their ODE.
"""
