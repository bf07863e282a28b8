"""The descendants of one cell, as a branching process."""
