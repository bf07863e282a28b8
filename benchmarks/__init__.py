"""Measurements of speed. They print figures and assert none."""
