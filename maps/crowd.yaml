# A hall in which people come, go and cross. None of them looks where the robot is going.
version: 1
domain: {x: [0, 16], y: [0, 7]}
resolution: 0.05
unsafe:
  # Two pillars, a counter and a bench.
  - disc: {centre: [5.5, 5.4], radius: 0.3}
  - disc: {centre: [10.5, 1.6], radius: 0.3}
  - box: {x: [9, 12.5], y: [6.2, 7]}
  - box: {x: [2, 4.5], y: [0, 0.6]}
obstacles:
  - box: {x: [7.6, 8.4], y: [4.9, 5.5]}  # a trolley that has been left here
  # A slow walker ahead, going the same way.
  - {disc: {centre: [2.8, 3.5], radius: 0.25}, waypoints: [[6.5, 3.5], [7, 0.5]], speed: 0.4}
  # Two who come the other way side by side, and one after them.
  - {disc: {centre: [15.3, 3.2], radius: 0.25}, waypoints: [[8, 3.4], [6, 2.4], [0.6, 1.6]], speed: 0.9}
  - {disc: {centre: [15.3, 3.9], radius: 0.25}, waypoints: [[8, 4.1], [6, 4.3], [0.6, 5.2]], speed: 0.9}
  - {disc: {centre: [15.4, 5.6], radius: 0.25}, waypoints: [[12, 3.6], [9, 2.8], [8, 0.5]], speed: 1.1, departs: 10.5}
  # Three who cross.
  - {disc: {centre: [4.3, 6.5], radius: 0.25}, waypoints: [[5.2, 0.5]], speed: 1.0, departs: 1.5}
  - {disc: {centre: [11.5, 0.5], radius: 0.25}, waypoints: [[10.3, 5.7]], speed: 1.0, departs: 8.5}
  - {disc: {centre: [13.2, 0.5], radius: 0.25}, waypoints: [[13.6, 6.5]], speed: 0.8, departs: 11}
start: [0.8, 3.5, 0]
goal: [15.2, 3.5]
laser: {beams: 720, noise: 0.01}
time_limit: 90
config:
  robot_radius: 0.25
  max_linear_vel: 1.0
  max_angular_vel: 1.5
  max_linear_accel: 1.5
  max_angular_accel: 3.0
