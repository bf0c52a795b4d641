# Clearpath Jackal, at half its top speed. Its body is 0.508 m by 0.43 m.
/**/navigator:
  ros__parameters:
    robot: diffdrive
    footprint: "[[0.254, 0.215], [-0.254, 0.215], [-0.254, -0.215], [0.254, -0.215]]"
    footprint_padding: 0.05  # it skids as it turns
    wheel_radius: 0.098
    wheel_separation: 0.376
    max_linear_vel: 1.0
    max_angular_vel: 1.5
    max_linear_accel: 1.5
    max_angular_accel: 3.0
