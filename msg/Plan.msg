# Where to put sensors, and how well that does.

std_msgs/Header header
# In the order of sensor_targets.
Target[] targets
# RMS of coverage - desired, from 0 to 1. Under the objective at_least, of the shortfall alone.
float64 error
# The share of the cells that matter whose coverage reaches their level.
float64 share_met
# About how many sensors the whole pattern needs.
float64 sensors_needed
# How many sensors were in the field already. They count toward the figures above.
uint32 sensors_deployed
string method
string objective
# Seconds of planning.
float64 elapsed
string[] warnings
