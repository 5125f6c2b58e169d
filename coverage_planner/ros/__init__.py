"""The ROS 2 nodes. Their topics, services and parameters are public; this code is not."""
