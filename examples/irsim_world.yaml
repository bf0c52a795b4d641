# An ir-sim world: a room with a partition, which is on the robot's map, and things that are not.
world: {width: 12, height: 8, step_time: 0.05, sample_time: 0.1, collision_mode: stop}

robot:
  - kinematics: {name: diff}
    shape: {name: circle, radius: 0.22}
    state: [1, 1, 0]
    goal: [11, 1, 0]
    goal_threshold: 0.25
    vel_min: [-0.8, -1.5]
    vel_max: [0.8, 1.5]
    acce: [1.0, 2.0]
    sensors:
      - {name: lidar2d, range_max: 6, angle_range: 4.71, number: 270, noise: true, std: 0.01, offset: [0.1, 0, 0]}
    plot: {show_trajectory: true, show_goal: true}

obstacle:
  - {shape: {name: linestring, vertices: [[0, 0], [12, 0], [12, 8], [0, 8], [0, 0]]}, state: [0, 0, 0]}
  - {shape: {name: rectangle, length: 0.2, width: 5}, state: [6, 2.5, 0]}  # the partition
  - {shape: {name: rectangle, length: 1.2, width: 0.8}, state: [3, 3.6, 0.5]}
  - {shape: {name: circle, radius: 0.35}, state: [6, 6.6, 0]}
  - {shape: {name: circle, radius: 0.5}, state: [9, 4, 0]}
