"""Simulation without ROS: integration, the laser, the judge, the paper's experiments."""
