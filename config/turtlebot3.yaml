# Any TurtleBot 3: the Waffle's size, whose rear corners reach 0.238 m, and the Burger's speed.
/**/navigator:
  ros__parameters:
    robot: roomba
    robot_radius: 0.24
    max_linear_vel: 0.22
    max_angular_vel: 1.0
    max_linear_accel: 1.0
    max_angular_accel: 2.0
    scan_timeout: 0.7  # its laser turns at 5 Hz
    scan_stamp: last
    invalid_is_no_return: true  # the LDS-01 sends 0
    field: screened
    screening_length: 0.04
    allow_unknown: true
    require_sensors: true
    stamped_since: jazzy
