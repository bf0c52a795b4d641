"""The field over position, heading and gear, and the paths that are found on it."""
