# The walls of quadrotor.yaml, for map_server.
image: quadrotor_map.png
mode: trinary
resolution: 0.01
origin: [-1.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
