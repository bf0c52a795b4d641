# Frozen. Users have files like those in this folder, so every later release must read them unchanged.
version: 1
domain: {x: [0, 8], y: [-1, 4]}
resolution: 0.1
unsafe:
  - box: {x: [2, 3], y: [0, 1]}
  - disc: {centre: [5, 2], radius: 0.5}
  - polygon: [[6, -1], [8, -1], [8, 1]]
goal:
  disc: {centre: [7, 3], radius: 0.3}
start:
  x: [[0.4, 0.6], [1.0, 1.4]]
  y: 3
  theta: [-1, 1]
  psi: 0.1
time_limit: 90
give_map: false
laser: {beams: 90, field_of_view: 3, range_min: 0.1, range_max: 6, frequency: 5, noise: 0.01, pose: [0.1, 0, 0]}
obstacles:
  - box: {x: [3, 4], y: [3, 4]}
    appears: 2
    vanishes: 5
  - disc: {centre: [4, 0], radius: 0.25}
    waypoints: [[4, 2], [3, 2]]
    speed: 0.5
    departs: 1
    repeat: true
config:
  robot: car
  robot_radius: 0.2
