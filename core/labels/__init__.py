"""A label that cells pass on to their daughters: who has it, how much, and after how many divisions.

Start at `report.labels`. `measures` says what is followed. `constant` follows it at constant rates, and
`carried` along the tissue's ODE.
"""
