# One place to put a sensor.

# The id stays the same across replans, until the target is deployed or withdrawn. It is never
# reused while the node runs or its state_file lasts. It is 0 in replies to what-if requests.
uint32 id
geometry_msgs/Point position
# The range in metres. With a curve, it is the radius of the disc that detects as much.
float64 range
# A name from the parameter sensor_types. In a request, empty means the first.
string sensor_type
