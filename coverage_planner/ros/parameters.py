"""Declares ROS parameters from their `Option`s, and checks every change to them."""

from collections.abc import Callable, Mapping
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.exceptions import InvalidParameterValueException
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..mission.config.parameters import PARAMETERS, Parameters, declarations_for
from ..mission.config.values import describe, from_ros, ros_default
from ..model.errors import InputError
from ..model.option import Option
from .launch_settings import LaunchSettings


def declare(node: Node, options: Mapping[str, Option], read_only: bool = False) -> dict[str, Any]:
    """Declare parameters and return their values, or raise `InputError`."""
    settings, values = LaunchSettings.of_this_process(), {}
    new = {name: option for name, option in options.items() if not node.has_parameter(name)}
    defaults = (
        settings.defaults_for(node)
        if new.keys() & {"wait_for", "journal_file"}
        else settings.defaults
    )
    for name, option in new.items():
        value = settings.overrides.get(name, defaults.get(name, ros_default(option)))
        descriptor, overridden = _descriptor(option, read_only), name in settings.overrides
        try:
            node.declare_parameter(name, value, descriptor, ignore_override=overridden)
        except InvalidParameterValueException as error:
            raise InputError(name, str(error).rpartition("Reason: ")[2]) from None
    if "use_sim_time" in settings.overrides:  # rclpy has declared it already.
        node.set_parameters([Parameter("use_sim_time", value=settings.overrides["use_sim_time"])])
    if settings.wait_for and "wait_for" in new:
        named = from_ros(new["wait_for"], "wait_for", node.get_parameter("wait_for").value or ())
        topics = list(dict.fromkeys([*defaults["wait_for"], *named]))
        node.set_parameters([Parameter("wait_for", value=topics)])
    for name, option in options.items():
        value = node.get_parameter_or(name).value
        values[name] = from_ros(option, name, ros_default(option) if value is None else value)
    return values


def _descriptor(option: Option, read_only: bool) -> ParameterDescriptor:
    # ROS accepts any type and the option checks it, so that a user may write 5 for 5.0.
    descriptor = ParameterDescriptor(
        description=describe(option), read_only=read_only or option.read_only, dynamic_typing=True
    )
    if option.choices:
        descriptor.additional_constraints = f"The choices are: {', '.join(option.choices)}"
    if option.bounds and option.integer:
        low, high = map(int, option.bounds)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
    elif option.bounds:
        least, most = map(float, option.bounds)
        descriptor.floating_point_range = [FloatingPointRange(from_value=least, to_value=most)]
    return descriptor


def declare_parameters(node: Node, on_change: Callable[[Parameters], None]) -> Parameters:
    """Declare the planner's parameters and return them. Valid changes then go to `on_change`."""
    declarations = declarations_for(declare(node, PARAMETERS))
    parameters = Parameters.of(declare(node, declarations))

    def change(changes: list[Parameter]) -> SetParametersResult:
        nonlocal parameters
        values = {each.name: each.value for each in changes if each.name in declarations}
        try:
            parameters = parameters.with_values(values)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        on_change(parameters)
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(change)
    return parameters
