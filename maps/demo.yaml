# What a map does not show: a pallet in the way, a door that shuts, and a person who crosses.
version: 1
domain: {x: [0, 15], y: [0, 8]}
resolution: 0.05
unsafe:
  # A wall with two doors, a shelf and a pillar.
  - box: {x: [8, 8.2], y: [0, 1.3]}
  - box: {x: [8, 8.2], y: [2.7, 5.6]}
  - box: {x: [8, 8.2], y: [7, 8]}
  - box: {x: [1.5, 4.5], y: [5.4, 6]}
  - disc: {centre: [13, 6], radius: 0.35}
obstacles:
  - polygon: [[4.1, 1.5], [5.2, 1.8], [5, 2.6], [3.9, 2.3]]  # the pallet
  - box: {x: [8, 8.2], y: [1.3, 2.7]}  # the door
    appears: 10
  - disc: {centre: [9.3, 0.8], radius: 0.25}  # the person
    waypoints: [[11.4, 7.3]]
    speed: 1.0
    departs: 19.5
start: [0.7, 1.5, 0]
goal: [13.8, 1.8]
laser: {range_max: 3, noise: 0.01}
time_limit: 120
config:
  max_linear_vel: 0.6
