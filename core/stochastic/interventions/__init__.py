"""Interventions within a run: `guards` finds when a trigger is due, and `actions` carries one out."""
