"""What the laser has seen, and the field that follows it."""
