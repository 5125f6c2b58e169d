# What to suppose for one question. Whatever is left empty is taken from the node's current inputs.

# As the topics of the same names.
nav_msgs/OccupancyGrid desired_coverage
nav_msgs/OccupancyGrid sensor_range
nav_msgs/OccupancyGrid detection_probability
nav_msgs/OccupancyGrid keepout_mask
nav_msgs/OccupancyGrid importance
# Sensors in the field. Only position and sensor_type are read.
Target[] deployed
# Use none of the node's current grids or deployed sensors, only its parameters.
bool standalone false
