# The planner's parameters, each commented out at its default. Copy this file, and pass the copy
# to planner.launch.py as params_file. docs/ros.md has the bounds.
/**:
  ros__parameters:
    use_sim_time: false

    ## The whole stock, deployed sensors included.
    # sensor_count: 20

    ## How to replan when an input changes.
    ## From: sample, polish, genetic, memetic.
    # method: sample

    ## Whether too much coverage counts as error, or only too little.
    ## From: match, at_least.
    # objective: match

    ## Seeds the searching methods.
    # seed: 0

    ## The least metres from a target to any other sensor.
    # min_spacing: 0.0

    ## The share of a sensor's worth that moving a target must gain in a replan.
    # move_cost: 0.03

    ## Metres of range at the value 0 of sensor_range.
    # range_base: 0.0

    ## Metres of range for each step of sensor_range.
    # range_multiplier: 0.1

    ## Metres of range where sensor_range is absent or unknown.
    # default_range: 1.0

    ## The probability where detection_probability is absent or unknown.
    # default_detection: 0.5

    ## How detection fades: disc, linear, gaussian or a table like 0:1, 0.5:0.9, 1:0.
    # curve: disc

    ## The least value of keepout_mask that bars a cell.
    # keepout_threshold: 50

    ## Whether unknown cells of keepout_mask are barred.
    # keepout_unknown: true

    ## The probability wanted on area_map. At 0, desired_coverage is waited for.
    # desired_level: 0.9

    ## The least value of area_map and obstacle_map that is occupied.
    # occupied_threshold: 50

    ## Whether unknown cells of obstacle_map are obstacles.
    # obstacle_unknown: true

    ## Masks whose barred cells are kept when the grid moves on.
    ## From: keepout_mask, obstacle_map.
    # remember: [""]

    ## The full angle that a sensor sees, in radians.
    # field_of_view: ""

    ## Metres from the ground up to a sensor.
    # sensor_height: ""

    ## Metres from the ground up to what is detected.
    # target_height: ""

    ## A sensor's fixed elevation, in place of its height.
    # sensor_z: ""

    ## The same for what is detected.
    # target_z: ""

    ## Metres. With it, the ground curves away.
    # earth_radius: ""

    ## The cell size at which elevation is gridded. 0 chooses.
    # elevation_resolution: 0.0

    ## In place of the counts: what all sensors may cost, deployed ones included.
    # budget: ""

    ## Masks that the vehicle stays out of.
    ## From: keepout_mask, area_map, obstacle_map.
    # route_avoids: ["obstacle_map"]

    ## Metres that the vehicle keeps from those masks.
    # clearance: 0.0

    ## Metres barred round a skipped target. 0 takes a quarter of its range.
    # skip_radius: 0.0

    ## The share of a range that an input must move to cause a replan.
    # change_tolerance: 0.01

    ## Inputs without which there is no plan.
    # wait_for: ["desired_coverage"]

    ## The most seconds that a replan may search.
    # replan_time_limit: 2.0

    ## How to refine.
    ## From: polish, genetic, memetic.
    # refine_method: memetic

    ## Seconds that a refinement may take.
    # refine_time_limit: 2.0

    ## The most seconds that a request may ask for.
    # max_time_limit: 300.0

    ## Where the mission is kept, to outlive a restart.
    # state_file: ""

    ## Whether to wait for a lifecycle manager.
    # lifecycle: false

    ## Names of the types in a mixed stock. Their counts replace sensor_count.
    # sensor_types: [""]

    ## For example, with sensor_types: [buoy, glider]
    ##   buoy: {count: 30}
    ##   glider: {count: 4, range_factor: 2.5, detection_factor: 0.8, curve: gaussian}
