"""A clone in a packed ring or mixed niche, whose size is a birth-death chain that ends at 0 or at all sites.

Start at `sizes.in_niche` or `chain.fixation`.
"""
