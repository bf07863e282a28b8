"""Clones as the field plots them: the cumulative distribution, the mean size, and sizes scaled by their mean.

`sources` turns each kind of result into `sets.CloneSet`s, which `panels` draws and `views` offers.
"""
