"""Simulation without ROS: integration, the sensors and the judge."""
