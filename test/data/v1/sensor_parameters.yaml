occupied_threshold: 50
clear_map: true
leave_keepout: false
max_lateral_vel: 0.3
require_sensors: true
invalid_is_no_return: true
min_obstacle_height: 0.1
max_obstacle_height: 1.2
