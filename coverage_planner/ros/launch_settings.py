"""What a launch file tells one of our nodes, beside the parameter file.

ROS merges parameter files by the order of their sections, so a launch file can neither put its
defaults under a file nor be sure to override it. The node therefore does the merging itself.
"""

from __future__ import annotations

import json
import sys
from dataclasses import asdict, dataclass, field
from typing import Any

import rclpy
from rclpy.node import Node

_FLAG = "--launch-settings"


@dataclass(frozen=True)
class LaunchSettings:
    """The settings of one node.

    Attributes:
        defaults: Parameters that hold where the parameter file does not set them.
        overrides: Parameters that hold whatever the file says.
        wait_for: Topics that the planner waits for, in addition to those that the file names.
        wait_for_files: A topic to wait for, for each parameter that the file gives field_publisher.
        journal_beside_state_file: Whether the deployer's default journal follows the state_file
            that the file gives the planner.
    """

    defaults: dict[str, Any] = field(default_factory=dict)
    overrides: dict[str, Any] = field(default_factory=dict)
    wait_for: list[str] = field(default_factory=list)
    wait_for_files: dict[str, str] = field(default_factory=dict)
    journal_beside_state_file: bool = False

    def as_arguments(self) -> list[str]:
        """Return the command-line arguments that carry these settings."""
        return [_FLAG, json.dumps(asdict(self))]

    @classmethod
    def of_this_process(cls) -> LaunchSettings:
        """Return the settings on the command line. There are none if no launch file started it."""
        if _FLAG not in sys.argv[:-1]:
            return cls()
        return cls(**json.loads(sys.argv[sys.argv.index(_FLAG) + 1]))

    def defaults_for(self, node: Node) -> dict[str, Any]:
        """Return the defaults, with those that follow from another node's parameters."""
        defaults, topics = dict(self.defaults), list(self.wait_for)
        if self.wait_for_files:
            files = _parameters_of("field_publisher", node)
            topics += [topic for name, topic in self.wait_for_files.items() if files.get(name)]
        if topics:
            defaults["wait_for"] = topics
        if self.journal_beside_state_file:
            state = _parameters_of("coverage_planner", node).get("state_file")
            defaults.setdefault("journal_file", f"{state}.release" if state else "")
        return defaults


def _parameters_of(name: str, beside: Node) -> dict[str, Any]:
    """Return what this process's parameter files would give another node of the same namespace."""
    other = rclpy.create_node(
        name,
        namespace=beside.get_namespace(),
        cli_args=["--ros-args", "-r", f"__node:={name}"],
        enable_rosout=False,
        start_parameter_services=False,
        automatically_declare_parameters_from_overrides=True,
    )
    try:
        return {key: other.get_parameter(key).value for key in other.get_parameters_by_prefix("")}
    finally:
        other.destroy_node()
