# Clearpath Jackal, at half its top speed. Its body is 0.508 m by 0.432 m. Give its namespace to the launch file.
/**/navigator:
  ros__parameters:
    robot: diffdrive
    footprint: "[[0.254, 0.216], [-0.254, 0.216], [-0.254, -0.216], [0.254, -0.216]]"
    footprint_padding: 0.05  # it skids as it turns
    wheel_radius: 0.098
    wheel_separation: 0.376
    max_linear_vel: 1.0
    max_angular_vel: 1.5
    max_linear_accel: 1.5
    max_angular_accel: 3.0
    odom_topic: platform/odom/filtered
    scan_topics: [sensors/lidar2d_0/scan]
    invalid_is_no_return: true  # as a Hokuyo reports it
    field: screened
    screening_length: 0.04
    allow_unknown: true
    require_sensors: true
    stamped_since: jazzy
