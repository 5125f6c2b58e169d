"""Turns inputs into targets with stable ids, and into the route through those targets."""
