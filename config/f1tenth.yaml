# An F1TENTH car, whose VESC takes only AckermannDriveStamped.
# The base frame is at the middle of the rear axle.
/**/navigator:
  ros__parameters:
    robot: car
    footprint: "[[0.45, 0.15], [-0.12, 0.15], [-0.12, -0.15], [0.45, -0.15]]"
    wheelbase: 0.33
    max_steering_angle: 0.26  # all that the servo's limits allow until they are calibrated
    max_steering_rate: 2.0
    max_linear_vel: 0.8
    max_angular_vel: 1.5
    max_linear_accel: 1.0
    max_angular_accel: 4.0
    xy_goal_tolerance: 0.3
    yaw_goal_tolerance: 0.35
    ackermann_topic: drive  # the input of its multiplexer
    invalid_is_no_return: true  # as a Hokuyo reports it
    field: screened
    screening_length: 0.04
    allow_unknown: true
    require_sensors: true
    stamped_since: jazzy
