"""Sharing corridors and doors with people and other robots."""
