"""What moves, and how."""
