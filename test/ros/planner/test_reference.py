"""docs/ros.md against a running node."""

import re

from rcl_interfaces.srv import DescribeParameters, ListParameters
from rclpy.action import get_action_server_names_and_types_by_node
from reference import ROOT

PAGE = (ROOT / "docs/ros.md").read_text()
OF_EVERY_NODE = ("rcl_interfaces/", "type_description_interfaces/")


def table(title):
    section = PAGE.split(f"## {title}\n")[1].split("\n## ")[0]
    return dict(re.findall(r"^\| `([~/\w]+)` \| `(.*?)` \|", section, re.MULTILINE))


def test_the_reference_lists_the_real_topics_and_services(ros):
    process = ros.start("planner_node")
    ros.wait(
        lambda: "Waiting for" in process.log and "coverage_planner" in ros.node.get_node_names()
    )
    node, name = ros.node, ("coverage_planner", "/")
    for title, look in {
        "Inputs": lambda: node.get_subscriber_names_and_types_by_node(*name),
        "Outputs": lambda: node.get_publisher_names_and_types_by_node(*name),
        "Services and the action": lambda: (
            node.get_service_names_and_types_by_node(*name)
            + get_action_server_names_and_types_by_node(node, *name)
        ),
    }.items():
        documented = {
            node.resolve_topic_name(k.replace("~", name[0])): v for k, v in table(title).items()
        }

        def real(look=look):
            return {
                topic: types[0]
                for topic, types in look()
                if "/_action/" not in topic and not types[0].startswith(OF_EVERY_NODE)
            }

        ros.wait(lambda real=real, documented=documented: len(real()) >= len(documented))
        assert real() == documented


def test_the_reference_lists_the_real_parameters(ros):
    ros.start("planner_node")
    names = set(ros.call(ListParameters, "coverage_planner/list_parameters").result.names)
    names -= {"use_sim_time", "start_type_description_service"}
    assert names == set(table("Parameters"))
    reply = ros.call(
        DescribeParameters, "coverage_planner/describe_parameters", names=sorted(names)
    )
    for descriptor in reply.descriptors:
        assert f"| {descriptor.description} |" in PAGE
        for bounds in descriptor.floating_point_range:
            assert (
                f" {bounds.from_value:g} to {bounds.to_value:g} | {descriptor.description}" in PAGE
            )
