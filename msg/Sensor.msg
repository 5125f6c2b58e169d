# A sensor that may face a direction.

# The yaw is its heading.
geometry_msgs/Pose pose
# A name from the parameter sensor_types. In a request, empty means the first.
string sensor_type
