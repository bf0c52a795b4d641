"""Grids, shapes, the footprint and clearance."""
