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

    ## Names of the types in a mixed stock. Their counts replace sensor_count.
    # sensor_types: [""]

    ## For example, with sensor_types: [buoy, glider]
    ##   buoy: {count: 30}
    ##   glider: {count: 4, range_factor: 2.5, detection_factor: 0.8, curve: gaussian}
