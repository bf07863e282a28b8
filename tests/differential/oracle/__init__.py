"""Steady states, stability and slopes from a model's JSON alone. Nothing here imports the product.

Start at `states.steady_states`. It reads a model's numbers as exact decimals, and takes it that no rate
which feeds another state is negative.
"""
