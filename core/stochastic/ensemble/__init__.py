"""Many runs as a job: their start, budget and statistics. Start at `gillespie.GILLESPIE`."""
