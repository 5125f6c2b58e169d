# demo.launch.py and simulation.launch.py give this file to the planner and the vehicle.
/**:
  ros__parameters:
    sensor_count: 34
    method: polish
    range_multiplier: 0.2
    min_spacing: 3.0
    wait_for: [desired_coverage, sensor_range, detection_probability, keepout_mask, obstacle_map]
    route_avoids: [obstacle_map, keepout_mask]
    clearance: 1.0

    # Only the vehicle reads these.
    odom_frame: odom
    drop_error: 4.0
    blocked_goal: 6
