"""Exact steps in bulk. Start at `steps`; a staged tissue draws their events by `branching`."""
