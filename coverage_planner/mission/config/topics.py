"""The names of the topics to which the planner subscribes."""

DESIRED, RANGE, DETECTION = "desired_coverage", "sensor_range", "detection_probability"
KEEPOUT, IMPORTANCE, DEPLOYED = "keepout_mask", "importance", "deployed_sensors"
AREA, OBSTACLES, ELEVATION, SITES = "area_map", "obstacle_map", "elevation", "sites"
NAMED_SITES, ODOMETRY, VEHICLE = "named_sites", "odom", "vehicle_pose"
GPS_FIX, BATTERY, TRACKS = "gps_fix", "battery_state", "tracks"

MASKS = (KEEPOUT, AREA, OBSTACLES)
# field_publisher always publishes these grids.
FIELDS = (DESIRED, RANGE, DETECTION, KEEPOUT, IMPORTANCE)
GRIDS = (*FIELDS, AREA, OBSTACLES)
INPUTS = (*GRIDS, ELEVATION, SITES, DEPLOYED, TRACKS)
