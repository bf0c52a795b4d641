# Frozen. Users have files like those in this folder, so every later release must read them unchanged.
version: 1
domain: {x: [0, 8], y: [0, 5]}
resolution: 0.05
start: [1, 1, 0]
goal: [7, 1]
keepout:
  - box: {x: [3, 4], y: [0, 2]}
  - disc: {centre: [4, 2], radius: 0.5}
    cost: 40
speed_mask:
  - box: {x: [5, 8], y: [0, 5]}
    percent: 60
  - polygon: [[6, 0], [8, 0], [8, 2]]
    percent: 25
laser:
  - {field_of_view: 4.7, pose: [0.15, 0, 0]}
  - {beams: 180, frequency: 5, pose: [-0.15, 0, 3.14]}
faults:
  lag: 0.15
  limit_acceleration: true
  slip: 0.03
  turn_gain: 0.8
  dead_band: [0.02, 0.05]
  odometry_drift: 0.02
  pose_noise: 0.002
  heading_noise: 0.001
  pose_error: 0.08
  heading_error: 0.04
  pose_period: 1.5
  pose_jumps: true
  swept_laser: true
  stray_beams: 0.005
  lost_beams: 0.02
  mixed_pixels: 0.5
  dead_laser: {number: 2, dies: 4, revives: 6, void: false}
config:
  robot: omni
