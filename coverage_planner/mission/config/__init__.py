"""The names of the nodes' topics, and the declarations of their parameters."""
