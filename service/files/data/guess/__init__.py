"""Proposes what a request leaves unsaid of a sheet's tables. Start at `proposal.proposals`."""
