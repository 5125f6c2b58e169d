# The order in which to deploy the targets on coverage_plan.

std_msgs/Header header
# The ids of the targets that the vehicle can reach, in visiting order.
uint32[] ids
# The yaw in radians at each of them, as on deployment_route.
float64[] yaws
# Whether the yaws are the sensors' headings. Otherwise each only faces the next target.
bool directional
# The ids that were pinned when the plan was made, with the latest pin last.
uint32[] pinned
# Whether the route starts at the vehicle. It does not until the vehicle's position is known.
bool starts_at_vehicle
# Whether the order must be kept, because of the vehicle's range or because relays come first.
bool strict

# The other fields are set only if the planner has limits for the vehicle. Then ids holds the stops
# of the current trip alone.

# The vehicle's name, if it is one of a fleet.
string vehicle
# The number of the current trip, from 1. It is 0 if there are no limits.
uint32 trip
# How many targets wait for this vehicle's later trips.
uint32 later_targets
# The x and y of home, if the vehicle has to drive there after the last of ids. Otherwise empty.
float64[] home
# Whether this trip is over, and the next one starts once the planner is told of a reload.
bool needs_reload
