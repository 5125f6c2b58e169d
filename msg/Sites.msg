# A list of sites. Each site can hold one sensor.

std_msgs/Header header
geometry_msgs/Point[] positions
# Each is empty, or has one entry for each position.
string[] names
float64[] costs
