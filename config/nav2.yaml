# nav2.launch.py gives this file to both its nodes. planner.yaml lists the planner's parameters.
/**:
  ros__parameters:
    method: polish
    route_avoids: [area_map, obstacle_map, keepout_mask]
    # Set this to at least the robot's radius plus the deployer's arrival_tolerance.
    clearance: 0.5
    # With a radio base, set link_margin to twice the deployer's arrival_tolerance.

    # Only the deployer reads these. They are shown at their defaults.
    # start_paused: false
    # arrival_tolerance: 0.5
    # release_timeout: 60.0
    # max_failures: 5
