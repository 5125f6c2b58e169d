# Give this to the simulation after simulation.yaml. The vehicle then needs several trips.
/**:
  ros__parameters:
    sensor_count: 18
    start: [3.0, 3.0]
    max_distance: 400.0
    capacity: 8
    trips: 8

    # Only the vehicle reads this. Its battery lasts for 333 m, which the planner does not know.
    drain: 1.2
