"""Measurements of speed, memory and success, each beside a peer or a target."""
