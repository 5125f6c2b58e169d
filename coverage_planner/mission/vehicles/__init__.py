"""What the node knows of each vehicle: its place on the Earth, its range, and its trips."""
