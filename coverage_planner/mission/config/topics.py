"""The names of the planner's inputs."""

DESIRED, RANGE, DETECTION = "desired_coverage", "sensor_range", "detection_probability"
KEEPOUT, IMPORTANCE, DEPLOYED = "keepout_mask", "importance", "deployed_sensors"
AREA, OBSTACLES, ELEVATION, SITES = "area_map", "obstacle_map", "elevation", "sites"
NAMED_SITES, ODOMETRY, VEHICLE = "named_sites", "odom", "vehicle_pose"

MASKS = (KEEPOUT, AREA, OBSTACLES)
FIELDS = (DESIRED, RANGE, DETECTION, KEEPOUT, IMPORTANCE)  # what field_publisher always sends
GRIDS = (*FIELDS, AREA, OBSTACLES)
INPUTS = (*GRIDS, ELEVATION, SITES, DEPLOYED)
