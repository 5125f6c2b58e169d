"""Declares the parameters of nav2_deployer."""

from dataclasses import dataclass

from ...model.option import Option, declared, option


@dataclass(frozen=True)
class DeployerOptions:
    """The options of the state machine, which need no Nav2."""

    start_paused: bool = option(False, "Whether to wait for ~/resume before the first drive.")
    wait_for_position: bool = option(
        True, "Whether to wait until the route starts at the vehicle's position."
    )
    arrival_tolerance: float = option(
        0.5, "How far from its target a sensor may be released.", bounds=(0, 1e6), unit="metres"
    )
    max_failures: int = option(
        5, "The failures in a row that cause a halt.", bounds=(1, 1_000_000), integer=True
    )
    journal_file: str = option("", "The file that keeps a restart from repeating a release.")


PARAMETERS = {
    **declared(DeployerOptions),
    "release_timeout": Option(
        60.0, "The time that a release may take.", bounds=(0.001, 3600), unit="seconds"
    ),
    "reload_timeout": Option(
        3600.0, "The time that a reload may take.", bounds=(0.001, 1e6), unit="seconds"
    ),
    "planner_namespace": Option("", "The planner's namespace, if it is not this node's own."),
    "behavior_tree": Option("", "The behavior tree that is sent to Nav2 with each goal."),
    "robot_base_frame": Option("base_link", "The robot's frame in tf, as in Nav2."),
}
