"""The nav2_deployer node, and the client of the planner that every deploying node uses."""
