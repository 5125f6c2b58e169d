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
