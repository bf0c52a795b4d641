"""The parts of the reader of Nav2's parameter files."""
