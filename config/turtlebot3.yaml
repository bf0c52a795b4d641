# TurtleBot 3: the Waffle's size and the Burger's speed, so that it serves both. A Burger's radius is 0.11.
/**/navigator:
  ros__parameters:
    robot: roomba
    robot_radius: 0.22
    max_linear_vel: 0.22
    max_angular_vel: 1.0
    max_linear_accel: 1.0
    max_angular_accel: 2.0
    scan_timeout: 0.7  # its laser turns at 5 Hz
