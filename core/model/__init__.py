"""The resolved tissue, its schedule and its provenance.

Start at `resolve.resolve`, which gives the `tissue.Tissue` that every solver sees.
"""
