"""Makes the decisions of the planner and deployer nodes. Nothing in this package imports ROS."""
