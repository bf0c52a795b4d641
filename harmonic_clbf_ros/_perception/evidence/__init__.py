"""What is known to be free, what is occupied, and what is unknown."""
