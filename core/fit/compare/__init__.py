"""Rival models of the same measurements. The way in is `job.COMPARE`."""
