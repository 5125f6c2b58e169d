"""From inputs to targets with lasting ids, and the route through them."""
