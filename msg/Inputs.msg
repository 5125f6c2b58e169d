# The inputs of one what-if request. A field that is left empty takes the node's current input.

# These mean the same as the topics with these names.
nav_msgs/OccupancyGrid desired_coverage
nav_msgs/OccupancyGrid sensor_range
nav_msgs/OccupancyGrid detection_probability
nav_msgs/OccupancyGrid keepout_mask
nav_msgs/OccupancyGrid importance
# The deployed sensors. Only position and sensor_type are read.
Target[] deployed
# Use none of the node's current grids or deployed sensors, only its parameters.
bool standalone false
