"""Declaring parameters from their specs, and checking every change."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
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


def declare(
    node: Node, declarations: Mapping[str, Option], *, read_only: bool = False
) -> dict[str, Any]:
    """Declare parameters, all read-only if `fixed`. Return their values or raise `InputError`."""
    values = {}
    for name, option in declarations.items():
        if not node.has_parameter(name):
            try:
                node.declare_parameter(
                    name,
                    ros_default(option),
                    _descriptor(replace(option, read_only=True) if read_only else option),
                )
            except InvalidParameterValueException as error:
                raise InputError(name, str(error).rpartition("Reason: ")[2]) from None
        value = node.get_parameter_or(name).value
        values[name] = from_ros(option, name, ros_default(option) if value is None else value)
    return values


def _descriptor(option: Option) -> ParameterDescriptor:
    # The type is left open and checked by the spec, so that 5 will do for 5.0.
    descriptor = ParameterDescriptor(
        description=describe(option), read_only=option.read_only, dynamic_typing=True
    )
    if option.choices:
        descriptor.additional_constraints = f"From: {', '.join(option.choices)}"
    if option.bounds and option.integer:
        low, high = map(int, option.bounds)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
    elif option.bounds:
        least, most = map(float, option.bounds)
        descriptor.floating_point_range = [FloatingPointRange(from_value=least, to_value=most)]
    return descriptor


def declare_parameters(node: Node, on_change: Callable[[Parameters], None]) -> Parameters:
    """Declare the planner's parameters and return them. Good changes then go to `on_change`."""
    parameters = Parameters.of(
        declare(node, declarations_for(declare(node, PARAMETERS)["sensor_types"]))
    )

    def change(changes: list[Parameter]) -> SetParametersResult:
        nonlocal parameters
        try:
            parameters = parameters.with_values(
                {p.name: p.value for p in changes if p.name in parameters.declarations}
            )
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        on_change(parameters)
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(change)
    return parameters
