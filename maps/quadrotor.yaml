# The paper's planar quadrotor: over a wall, under a ledge, and down. z is up.
version: 1
domain: {x: [-1, 2], z: [0, 2]}
resolution: 0.01
unsafe:
  - box: {x: [-1, 0], z: [1.25, 2]}
  - box: {x: [-1, 2], z: [0, 0.25]}
  - box: {x: [0.5, 1], z: [0, 1]}
goal:
  box: {x: [-1, 0.5], z: [0.25, 0.75]}
start:
  x: [1.4, 1.6]
  z: [0.3, 1.5]
  theta: [-0.05, 0.05]
  vx: [-0.05, 0.05]
  vz: [-0.05, 0.05]
  omega: [-0.05, 0.05]
time_limit: 100
config:
  robot: quadrotor
  controller_frequency: 200
  robot_radius: 0
  footprint_padding: 0
  max_linear_vel: 1
  max_angular_vel: 1
  max_linear_accel: inf
  max_angular_accel: inf
  allow_reversing: true
  command_delay: 0.03  # two nodes on a busy machine; the gains follow from it
  paper_input_set: true
  xy_goal_tolerance: 0.1
