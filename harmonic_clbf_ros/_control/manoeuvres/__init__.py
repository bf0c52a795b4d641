"""What the robot does where following the way gets it no further."""
