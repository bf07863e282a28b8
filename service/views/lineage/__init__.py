"""The picture of a lineage. Places are complex numbers, in inches.

Start at `picture.draw_lineage`.
"""
