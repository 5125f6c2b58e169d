"""A node merges a launch file's settings with the parameter file. This needs no launch system."""

from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

from coverage_planner.ros.launch_settings import LaunchSettings

PARAMETERS = """
/robot1/coverage_planner:
  ros__parameters: {wait_for: [importance], clearance: 0.1, sensor_count: 3}
/**:
  ros__parameters: {route_avoids: [keepout_mask], clearance: 0.2, use_sim_time: false}
/robot1/field_publisher:
  ros__parameters: {elevation: hills.tif}
/**:
  ros__parameters: {state_file: ""}
"""


def test_defaults_are_under_the_file_and_arguments_over_it(ros, tmp_path):
    (tmp_path / "file.yaml").write_text(PARAMETERS)
    settings = LaunchSettings(
        defaults={"method": "polish", "sensor_count": 9, "route_avoids": ["area_map"]},
        overrides={"clearance": 0.8, "use_sim_time": True, "state_file": str(tmp_path / "state")},
        wait_for=["keepout_mask"],
        wait_for_files={"elevation": "elevation", "sites": "sites"},
    )
    arguments = "-r", "__ns:=/robot1", "--params-file", tmp_path / "file.yaml", "--"
    process = ros.start("planner_node", *arguments, *settings.as_arguments())
    ros.wait(lambda: "Waiting for" in process.log)
    expected = settings.overrides | {
        "method": "polish",
        "sensor_count": 3,
        "route_avoids": ["keepout_mask"],
        "wait_for": ["keepout_mask", "elevation", "importance"],
    }
    reply = ros.call(GetParameters, "/robot1/coverage_planner/get_parameters", names=list(expected))
    assert list(map(parameter_value_to_python, reply.values)) == list(expected.values())
    assert "keepout_mask, elevation, importance" in process.log
