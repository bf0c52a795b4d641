# A car leaves a garage backwards, and parks in a gap at the kerb.
version: 1
domain: {x: [0, 13], y: [0, 7]}
resolution: 0.05
unsafe:
  # The garage and the island.
  - box: {x: [0, 2.2], y: [4.3, 4.5]}
  - box: {x: [0, 2.2], y: [5.7, 7]}
  - box: {x: [5.4, 9], y: [3.2, 4.2]}
  # Cars at the kerb.
  - box: {x: [0.6, 1.9], y: [0.1, 0.8]}
  - box: {x: [2.3, 3.6], y: [0.1, 0.8]}
  - box: {x: [4, 5.3], y: [0.1, 0.8]}
  - box: {x: [7.5, 8.8], y: [0.1, 0.8]}
  - box: {x: [9.2, 10.5], y: [0.1, 0.8]}
  - box: {x: [10.9, 12.2], y: [0.1, 0.8]}
start: [1.4, 5.1, 3.1416]
goal: [5.95, 0.5, 0]
time_limit: 120
config:
  robot: car
  footprint: [[1.0, 0.3], [-0.2, 0.3], [-0.2, -0.3], [1.0, -0.3]]
  wheelbase: 0.8
  max_steering_angle: 0.6
  max_steering_rate: 1.5
  max_linear_vel: 0.8
  allow_reversing: true
  max_reverse_vel: 0.4
  xy_goal_tolerance: 0.15
  yaw_goal_tolerance: 0.15
