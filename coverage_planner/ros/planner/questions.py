"""Answers to what-if questions. They change nothing. Only a colcon build can import this."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.node import Node

from coverage_planner.srv import ComputePlan, Evaluate, Size

from ...evaluation import evaluate_with
from ...mission.inputs import Inputs
from ...mission.parameters import DESIRED, Parameters
from ...mission.planner import require
from ...mission.tracking import TrackedPlan
from ...model.errors import InputError
from ...model.options import DEFAULT_SIZING_METHOD
from ...model.placement import Placement
from ...model.plan import Plan
from ...planning import plan_with
from ...sizing import size_with
from ..conversions import grid_message
from .own_messages import fill_plan, read_targets, supposing
from .standard_messages import coverage_message

Answer = Callable[[Node, Inputs, Any, Any, threading.Event], None]


def compute_plan(
    node: Node,
    current: Inputs,
    request: ComputePlan.Request,
    response: ComputePlan.Response,
    cancel: threading.Event,
) -> None:
    """Answer ~/compute_plan."""
    asked = _asked(request, "method", "objective", "seed", "min_spacing")
    inputs = _inputs(current, request, asked | _stock(request, current.parameters))
    time_limit = inputs.parameters.time_limit(request.time_limit, "replan_time_limit")
    options = replace(inputs.options(), time_limit=time_limit, cancel=cancel)
    _fill(node, response, plan_with(inputs.problem(), inputs.left(), options), inputs)


def evaluate_targets(
    node: Node,
    current: Inputs,
    request: Evaluate.Request,
    response: Evaluate.Response,
    _: threading.Event,
) -> None:
    """Answer ~/evaluate."""
    inputs = _inputs(current, request, _asked(request, "objective"))
    targets = Placement(*read_targets("targets", request.targets, inputs.parameters))
    result = evaluate_with(inputs.problem(), targets, inputs.options(), losses=request.losses)
    _fill(node, response, result, inputs)
    if result.losses is not None:
        response.losses = result.losses.tolist()


def size_stock(
    node: Node,
    current: Inputs,
    request: Size.Request,
    response: Size.Response,
    cancel: threading.Event,
) -> None:
    """Answer ~/size."""
    inputs = _inputs(current, request, {})
    parameters = inputs.parameters
    time_limit = parameters.time_limit(request.time_limit, "max_time_limit")
    sizing = size_with(
        inputs.problem(),
        request.shortfall,
        replace(
            inputs.options(), method=DEFAULT_SIZING_METHOD, time_limit=time_limit, cancel=cancel
        ),
        mix=parameters.stock if len(parameters.stock) > 1 else None,
        max_count=request.max_count or None,
    )
    fill_plan(node, response, TrackedPlan.what_if(sizing.plan, inputs))
    response.message, response.count = sizing.message, -1 if sizing.count is None else sizing.count
    response.unmet = grid_message(
        response.plan.header, inputs.grids[DESIRED].info, sizing.unmet * 100.0
    )
    response.counts, response.errors = list(sizing.errors), list(sizing.errors.values())


def _asked(request: Any, *names: str) -> dict[str, Any]:
    """Return the fields of a request that override parameters."""
    return {name: value for name in names if (value := getattr(request, name)) not in ("", -1)}


def _stock(request: ComputePlan.Request, parameters: Parameters) -> dict[str, int]:
    names = [f"{name}.count" for name in parameters["sensor_types"]] or ["sensor_count"]
    counts = list(request.type_counts) or list(_asked(request, "sensor_count").values())
    if counts and len(counts) != len(names):
        raise InputError(
            "type_counts", f"must hold a count for each of {', '.join(parameters.stock)}"
        )
    return dict(zip(names, counts, strict=False))


def _inputs(current: Inputs, request: Any, overrides: dict[str, Any]) -> Inputs:
    return require(
        supposing(
            replace(current, parameters=current.parameters.changed(overrides)), request.inputs
        )
    )


def _fill(node: Node, response: Any, result: Plan, inputs: Inputs) -> None:
    tracked = TrackedPlan.what_if(result, inputs)
    fill_plan(node, response, tracked)
    response.coverage = coverage_message(response.plan.header, tracked)
    response.message = f"Error {result.error:.4f} with {len(result.positions):,} targets."
