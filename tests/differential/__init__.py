"""Generated models, answered by the product and by an oracle that shares no code with it.

Start at `trial.run_trial`, or run `python -m tests.differential`.
"""
