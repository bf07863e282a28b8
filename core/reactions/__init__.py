"""Recasts a reaction network, as other tools write it, as a cell-fate model with the same ODE.

Start at `processes.Recasting`.
"""
