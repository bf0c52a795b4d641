"""Keeping a field that leads to the goal."""
