"""Recordings of a real robot, read without ROS and run past the node's own logic."""
