# One place to put a sensor.

# Stays the same across replans, until the target is deployed or dropped. Never used again
# while the node runs or its state_file lasts. 0 in the answers to what-if questions.
uint32 id
geometry_msgs/Point position
# Metres. With a curve, the range of the disc that detects as much.
float64 range
# A name from the parameter sensor_types. In a request, empty means the first.
string sensor_type
