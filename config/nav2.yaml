# The planner and the deployer of nav2.launch.py. planner.yaml lists the planner's parameters.
/**:
  ros__parameters:
    method: polish
    route_avoids: [area_map, obstacle_map, keepout_mask]
    # At least the robot's radius plus Nav2's xy_goal_tolerance.
    clearance: 0.5

    # The deployer's alone, at their defaults.
    # release_timeout: 60.0
    # max_failures: 5
