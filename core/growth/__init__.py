"""A cell type's matrix A(rho), its growth parameter mu, and the roots of mu.

Start at `crowded_type.crowded_type_of`.
"""
