"""Time courses, deterministic and stochastic."""
