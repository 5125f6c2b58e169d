"""A study's vehicles, their routes through a plan, and the missions that follow those routes."""
