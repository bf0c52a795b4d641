# The paper's Problem I: four small boxes round the goal.
version: 1
domain: {x: [-1, 1], y: [-1, 1]}
resolution: 0.01
unsafe:
  - box: {x: [-0.5, -0.3], y: [-0.5, -0.3]}
  - box: {x: [-0.5, -0.3], y: [0.3, 0.5]}
  - box: {x: [0.3, 0.5], y: [-0.5, -0.3]}
  - box: {x: [0.3, 0.5], y: [0.3, 0.5]}
goal:
  box: {x: [-0.1, 0.1], y: [-0.1, 0.1]}
start:
  x: [[-0.9, -0.6], [0.6, 0.9]]
  y: [[-0.9, -0.6], [0.6, 0.9]]
  theta: [0, 6.283185307179586]
time_limit: 100
config:
  controller_frequency: 10
  robot_radius: 0
  footprint_padding: 0
  max_linear_vel: 1
  max_angular_vel: 1
  max_linear_accel: inf
  max_angular_accel: inf
  allow_reversing: true
  command_delay: 0
  paper_input_set: true
  xy_goal_tolerance: 0.1
