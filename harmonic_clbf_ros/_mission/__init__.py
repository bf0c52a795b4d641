"""Localisation, missions and Nav2's actions as plain logic: all that the node decides."""
