# Clearpath Ridgeback, a holonomic base of 0.96 m by 0.793 m. Give its namespace to the launch file.
# With a rear laser, add sensors/lidar2d_1/scan to scan_topics.
/**/navigator:
  ros__parameters:
    robot: omni
    footprint: "[[0.48, 0.397], [-0.48, 0.397], [-0.48, -0.397], [0.48, -0.397]]"
    footprint_padding: 0.05  # its rollers slip
    max_linear_vel: 0.8
    max_lateral_vel: 0.5
    max_angular_vel: 1.0
    max_linear_accel: 0.8  # its controller allows 1.0
    max_angular_accel: 1.6  # and 2.0
    odom_topic: platform/odom/filtered
    scan_topics: [sensors/lidar2d_0/scan]
    invalid_is_no_return: true  # as a Hokuyo reports it
    field: screened
    screening_length: 0.04
    allow_unknown: true
    require_sensors: true
    stamped_since: jazzy
