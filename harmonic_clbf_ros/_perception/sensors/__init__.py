"""What one reading of a laser or a depth camera tells, and whether to trust it."""
