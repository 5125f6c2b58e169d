"""The running nodes still have the topics, services and parameters that were released."""

import pytest
from surface import DESIRED, RELEASES, each_released

pytest.importorskip("rclpy")
from rcl_interfaces.srv import GetParameters
from rclpy.action import get_action_server_names_and_types_by_node
from rclpy.parameter import parameter_value_to_python

FILES = {"desired": DESIRED, "sensor_range": "2", "detection": "0.6"}


@pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
def test_topics_and_services_keep_their_types(ros, release):
    ros.start("planner_node")
    node, name = ros.node, ("coverage_planner", "/")
    ros.wait(lambda: name[0] in node.get_node_names())
    for role, look in {
        "subscribers": lambda: node.get_subscriber_names_and_types_by_node(*name),
        "publishers": lambda: node.get_publisher_names_and_types_by_node(*name),
        "services": lambda: (
            node.get_service_names_and_types_by_node(*name)
            + get_action_server_names_and_types_by_node(node, *name)
        ),
    }.items():
        then = {
            node.resolve_topic_name(topic.replace("~", name[0])): [type_name]
            for topic, type_name in release["graph"][role].items()
        }
        now = ros.wait(lambda a=then, b=look: a.keys() <= dict(b()).keys() and dict(b()))
        assert {topic: now[topic] for topic in then} == then


@each_released("parameters")
def test_parameters_keep_their_defaults(ros, name, then):
    if name == "nav2_deployer":
        pytest.importorskip("nav2_msgs")
    given = FILES if name == "field_publisher" else {}
    ros.start(name, **given)
    then = then | given
    service = f"{name.replace('planner_node', 'coverage_planner')}/get_parameters"
    values = ros.call(GetParameters, service, names=list(then)).values
    assert dict(zip(then, map(parameter_value_to_python, values), strict=True)) == then
