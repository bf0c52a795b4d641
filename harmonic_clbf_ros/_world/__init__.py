"""Grids, regions, map and scenario files, and the geometry of clearance."""
