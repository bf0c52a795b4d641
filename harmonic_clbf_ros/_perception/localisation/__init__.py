"""Where the robot is, by the pose that it is given and by its scans."""
