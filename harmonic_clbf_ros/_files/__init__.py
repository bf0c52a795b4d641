"""Readers of maps, scenarios and parameters."""
