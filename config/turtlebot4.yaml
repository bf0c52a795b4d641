# TurtleBot 4, Standard or Lite. The Create 3 base holds itself to about 0.3 m/s unless told otherwise.
/**/navigator:
  ros__parameters:
    robot: roomba
    robot_radius: 0.18
    max_linear_vel: 0.3
    max_angular_vel: 1.2
    max_linear_accel: 0.8
    max_angular_accel: 2.0
    command_delay: 0.15  # commands cross a network link to the base
    scan_timeout: 0.7
    field: screened
    screening_length: 0.04
    allow_unknown: true
    require_sensors: true
    stamped_since: jazzy
