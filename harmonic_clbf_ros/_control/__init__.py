"""From a field and a state to the robot's inputs."""
