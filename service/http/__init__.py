"""What every route relies on: bodies, problems, guards and time limits."""
