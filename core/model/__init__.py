"""A model, resolved into the explicit form that solvers use."""
