"""What every route relies on: bodies, problems, guards and time limits.

Start at `router.Router`.
"""
