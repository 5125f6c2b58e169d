"""What the node decides: its inputs, targets and ids, the route, and what is stale. No ROS."""
