"""Sensors in; the robot's pose and speed, obstacles, tracks and seen space out."""
