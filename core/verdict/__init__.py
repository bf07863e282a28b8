"""What becomes of a tissue, and why.

Start at `decide.Assessment`; `report.conditions` is its route.
"""
