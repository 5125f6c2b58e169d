"""The ROS 2 nodes. Their topics, services and parameters are public; this code is not."""

from importlib.util import find_spec

# Only a colcon build generates this package's own messages, services and action.
HAS_INTERFACES = find_spec("coverage_planner.msg") is not None
