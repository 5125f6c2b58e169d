# The planner's parameters, each commented out at its default. Copy this file, and pass the copy
# to planner.launch.py as params_file. docs/ros.md has the bounds.
/**:
  ros__parameters:
    use_sim_time: false

    ## <!-- defaults -->
    ## The stock: all sensors of the mission, deployed ones included.
    # sensor_count: 20

    ## Whether a lost sensor is replaced by a spare. If not, it stays spent from the stock and the
    ## budget.
    # replace_lost: true

    ## How to place the sensors. The choices are sample, polish, genetic, memetic.
    # method: sample

    ## match counts both too much and too little coverage as error. at_least counts only too little
    ## coverage. share counts the share of the area that is below its level, by however little. The
    ## choices are match, at_least, share.
    # objective: match

    ## The seed of the search.
    # seed: 0

    ## The least distance from a new sensor to any other. In metres.
    # min_spacing: 0.0

    ## The least gain for which a previous target is moved, as a share of one sensor's gain.
    # move_cost: 0.03

    ## The most that all sensors may cost, deployed ones included, in place of the counts.
    # budget: ""

    ## The full angle of the sector that a sensor sees. Without it, a sensor sees all round. In
    ## radians.
    # field_of_view: ""

    ## The height of a sensor above the ground. In metres.
    # sensor_height: ""

    ## The height above the ground of what is detected. In metres.
    # target_height: ""

    ## A fixed elevation for sensors, in place of a height: -5 is 5 m under water. In metres.
    # sensor_z: ""

    ## A fixed elevation for what is detected, in place of a height. In metres.
    # target_z: ""

    ## How detection fades: disc, linear, gaussian, or a table like 0:1;0.5:0.9;1:0.
    # curve: disc

    ## The radius with which the ground curves away. Without it, the ground is flat. In metres.
    # earth_radius: ""

    ## The longest hop by which a sensor may reach the radio base or another sensor. In metres.
    # link_range: ""

    ## How many sensors must detect a target for it to count as covered.
    # min_detections: 1

    ## The greatest horizontal dilution of precision at which a place counts as covered.
    # max_dop: ""

    ## How many of a track's pings one sensor must hear to detect the track.
    # min_pings: 1

    ## The range for which the value 0 in sensor_range stands. In metres.
    # range_base: 0.0

    ## The range that each step of sensor_range adds. In metres.
    # range_multiplier: 0.1

    ## The range where the grid of ranges has no value. At 0, no sensor goes there. In metres.
    # default_range: 1.0

    ## The detection probability where its grid has no value. At 0, no sensor goes there.
    # default_detection: 0.5

    ## The least value of an occupancy grid that marks a keep-out.
    # keepout_threshold: 50

    ## Whether unknown cells of keepout_mask are keep-outs.
    # keepout_unknown: true

    ## The coverage that is desired on area_map. At 0, the node waits for desired_coverage.
    # desired_level: 0.9

    ## The least value of area_map and obstacle_map that is occupied.
    # occupied_threshold: 50

    ## Whether unknown cells of obstacle_map are obstacles.
    # obstacle_unknown: true

    ## The masks whose occupied cells are remembered when a rolling grid moves on. The choices are
    ## keepout_mask, obstacle_map.
    # remember: [""]

    ## The cell size at which elevation is gridded. At 0, the node chooses. In metres.
    # elevation_resolution: 0.0

    ## The masks that the vehicle stays out of. The choices are keepout_mask, area_map,
    ## obstacle_map.
    # route_avoids: ["obstacle_map"]

    ## The distance that the route keeps from what it avoids. In metres.
    # clearance: 0.0

    ## The vehicle's home, where trips begin and it reloads. If it is unset, home is where the
    ## vehicle is first seen. In metres.
    # start: ""

    ## The longest that one trip may be. In metres.
    # max_distance: ""

    ## The most sensors that the vehicle carries on one trip.
    # capacity: ""

    ## The most trips that the vehicle makes.
    # trips: 1

    ## Whether the last trip ends at the start.
    # returns: true

    ## The share of its range that a vehicle leaves unused.
    # reserve: 0.1

    ## The names of the vehicles of a fleet.
    # vehicles: [""]

    ## The radio base, which every sensor must reach. In metres.
    # base: ""

    ## How much shorter than link_range a planned hop is, so that a drop may miss. In metres.
    # link_margin: 0.0

    ## The latitude and longitude of the plan frame's origin, and the yaw of its x axis in radians
    ## from east.
    # datum: ""

    ## Whether the frame at datum is a tangent plane. If not, it has UTM's metres.
    # use_local_cartesian: false

    ## The radius that is kept free round a skipped target. At 0, it is a quarter of the range. In
    ## metres.
    # skip_radius: 0.0

    ## The share of a range that an input must move to cause a replan.
    # change_tolerance: 0.01

    ## The inputs that must arrive before planning. The choices are desired_coverage, sensor_range,
    ## detection_probability, keepout_mask, importance, area_map, obstacle_map, elevation, sites,
    ## deployed_sensors, tracks.
    # wait_for: ["desired_coverage"]

    ## The longest that a replan may search. In seconds.
    # replan_time_limit: 2.0

    ## How to refine a plan. The choices are polish, genetic, memetic.
    # refine_method: memetic

    ## The time that a refinement may take. In seconds.
    # refine_time_limit: 2.0

    ## The share of the area or the tracks for which ~/size sizes, if it gets no shortfall.
    # share: ""

    ## The most time that a request may ask for. In seconds.
    # max_time_limit: 300.0

    ## The file that keeps the mission over a restart.
    # state_file: ""

    ## Whether to wait for a lifecycle manager.
    # lifecycle: false

    ## The names of several sensor types. Their counts replace sensor_count.
    # sensor_types: [""]
    ## <!-- /defaults -->

    ## For example, with sensor_types: [buoy, glider]
    ##   buoy: {count: 30}
    ##   glider: {count: 4, range_factor: 2.5, detection_factor: 0.8, curve: gaussian}
