"""The harmonic-clbf command."""
