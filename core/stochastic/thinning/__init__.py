"""Thinning. Start at `thin`; its inner loop is in `candidates`, or for a staged tissue in `ticks`."""
