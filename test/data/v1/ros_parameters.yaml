/**:
  ros__parameters:
    use_sim_time: false
    max_linear_vel: 0.2
    robot_radius: 0.3
robot1:
  navigator:
    ros__parameters:
      max_linear_vel: 0.4
      footprint: "[[0.2, 0.1], [-0.2, 0.1], [0, -0.1]]"
amcl:
  ros__parameters:
    max_particles: 2000
