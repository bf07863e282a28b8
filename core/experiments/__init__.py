"""The paper's experiments: feedback failure, single-cell mutation and stem-cell depletion."""
