# The positions for the remaining sensors, and the coverage that they achieve.

std_msgs/Header header
# The targets are in the same order as on sensor_targets.
Target[] targets
# The error under the objective that is named below, from 0 to 1.
float64 error
# The share of the cells that matter whose coverage reaches their level.
float64 share_met
# About how many sensors the whole pattern needs.
float64 sensors_needed
# How many sensors were deployed already. They count toward the figures above.
uint32 sensors_deployed
string method
string objective
# The seconds that planning took.
float64 elapsed
string[] warnings
