"""Proven lower bounds on the error of a plan, and on the cost of meeting a shortfall."""
