"""Answers to what-if questions. They change nothing. Only a colcon build can import this."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from coverage_planner import msg
from coverage_planner.srv import ComputePlan, Evaluate, Size, WhatIf

from ...evaluation import evaluate_with
from ...mission.config.parameters import Parameters
from ...mission.config.topics import ELEVATION, GRIDS, SITES
from ...mission.inputs.contents import Content
from ...mission.inputs.frames import Lookup
from ...mission.inputs.snapshot import Inputs
from ...mission.inputs.what_if import in_frame, what_if_inputs, with_deployed
from ...mission.planner import require_complete
from ...mission.plans.tracked_plan import TrackedPlan
from ...model import checks
from ...model.errors import InputError
from ...model.placement import Placement
from ...planning import plan_with
from ...sizing import Sizing, size_with
from ...solvers.options import DEFAULT_SIZING_METHOD
from ..clouds import read_elevation
from ..conversions import grid_message, read_grid, read_poses
from . import custom_messages
from .standard_messages import coverage_message

_WITH_HEADINGS = "use ~/what_if"


@dataclass(frozen=True)
class WhatIfContext:
    """What an answer needs beside its request."""

    node: Node
    current: Inputs
    lookup: Lookup
    cancel: threading.Event


Handler = Callable[[WhatIfContext, Any, Any], None]


def compute_plan(
    context: WhatIfContext, request: ComputePlan.Request, response: ComputePlan.Response
) -> None:
    """Answer ~/compute_plan."""
    overrides = _overrides(request, "method", "objective", "seed", "min_spacing")
    inputs = _inputs(
        context, request.inputs, overrides | _count_overrides(request, context.current.parameters)
    )
    tracked = _plan(inputs, request, context.cancel)
    custom_messages.fill_plan_without_headings(context.node, response, tracked, _WITH_HEADINGS)
    _fill_coverage(response, tracked)


def evaluate_targets(
    context: WhatIfContext, request: Evaluate.Request, response: Evaluate.Response
) -> None:
    """Answer ~/evaluate."""
    inputs = _inputs(context, request.inputs, _overrides(request, "objective"))
    targets = custom_messages.read_targets("targets", request.targets, inputs.parameters)
    tracked = _evaluate(inputs, targets, request, response)
    custom_messages.fill_plan(context.node, response, tracked)
    _fill_coverage(response, tracked)


def size(context: WhatIfContext, request: Size.Request, response: Size.Response) -> None:
    """Answer ~/size."""
    inputs = _inputs(context, request.inputs, {})
    sizing, tracked = _size(inputs, request, DEFAULT_SIZING_METHOD, context.cancel)
    custom_messages.fill_plan_without_headings(context.node, response, tracked, _WITH_HEADINGS)
    response.message, response.count = sizing.message, -1 if sizing.count is None else sizing.count
    response.unmet = grid_message(response.plan.header, inputs.plan_grid.info, sizing.unmet * 100.0)
    response.counts, response.errors = list(sizing.errors), list(sizing.errors.values())


def what_if(context: WhatIfContext, request: WhatIf.Request, response: WhatIf.Response) -> None:
    """Answer ~/what_if."""
    question = checks.choice("question", request.question, ("plan", "evaluate", "size"))
    if request.targets and question != "evaluate":
        raise InputError("targets", f"are read only to evaluate, not to {question}")
    overrides = {each.name: Parameter.from_parameter_msg(each).value for each in request.parameters}
    parameters = context.current.parameters.with_what_if_values(overrides)
    given = _contents(request, parameters)
    inputs = what_if_inputs(
        context.current, parameters, given, context.lookup, standalone=request.standalone
    )

    def placement(field: str) -> Placement:
        messages = getattr(request, field)
        sensors = read_poses(field, [each.pose for each in messages], request.frame_id)
        sensors = in_frame(field, sensors, inputs.frame, context.lookup)
        return custom_messages.placement_with(field, sensors, messages, parameters)

    inputs = require_complete(
        with_deployed(inputs, placement("deployed")) if request.deployed else inputs
    )
    sizing = None
    if question == "plan":
        tracked = _plan(inputs, request, context.cancel)
    elif question == "evaluate":
        tracked = _evaluate(inputs, placement("targets"), request, response)
    else:
        method = overrides.get("method", DEFAULT_SIZING_METHOD)
        sizing, tracked = _size(inputs, request, method, context.cancel)
    custom_messages.fill_plan(context.node, response, tracked)
    _fill_coverage(response, tracked)
    response.targets, response.cost = custom_messages.sensor_messages(tracked), tracked.plan.cost
    if question != "evaluate":
        response.sites = custom_messages.sites_message(response.plan.header, tracked)
    if sizing is not None:
        response.message = sizing.message
        response.count = -1 if sizing.count is None else sizing.count


def _plan(inputs: Inputs, request: Any, cancel: threading.Event) -> TrackedPlan:
    parameters = inputs.parameters
    seconds = parameters.time_limit(request.time_limit, "replan_time_limit")
    seconds = min(seconds, parameters["max_time_limit"])
    options, problem = (
        replace(inputs.options(), time_limit=seconds, cancel=cancel),
        inputs.problem(),
    )
    result = plan_with(
        problem, inputs.remaining_counts(), replace(options, budget=inputs.remaining_budget())
    )
    return TrackedPlan.what_if(result, inputs, problem)


def _evaluate(inputs: Inputs, targets: Placement, request: Any, response: Any) -> TrackedPlan:
    problem = inputs.problem()
    result = evaluate_with(problem, targets, inputs.options(), losses=request.losses)
    if result.losses is not None:
        response.losses = result.losses.tolist()
    return TrackedPlan.what_if(result, inputs, problem)


def _size(
    inputs: Inputs, request: Any, method: str, cancel: threading.Event
) -> tuple[Sizing, TrackedPlan]:
    parameters, problem = inputs.parameters, inputs.problem()
    time_limit = parameters.time_limit(request.time_limit, "max_time_limit")
    sizing = size_with(
        problem,
        request.shortfall,
        replace(inputs.options(), method=method, time_limit=time_limit, cancel=cancel),
        # Under a budget the counts mean nothing, and the costs choose the types.
        mix=parameters.stock
        if len(parameters.stock) > 1 and inputs.remaining_counts() is not None
        else None,
        max_count=request.max_count or None,
    )
    return sizing, TrackedPlan.what_if(sizing.plan, inputs, problem)


def _overrides(request: Any, *names: str) -> dict[str, Any]:
    """Return the fields of a request that override parameters."""
    return {name: value for name in names if (value := getattr(request, name)) not in ("", -1)}


def _count_overrides(request: ComputePlan.Request, parameters: Parameters) -> dict[str, int]:
    names = [f"{name}.count" for name in parameters["sensor_types"]] or ["sensor_count"]
    counts = list(request.type_counts) or list(_overrides(request, "sensor_count").values())
    if counts and len(counts) != len(names):
        raise InputError(
            "type_counts", f"must hold a count for each of {', '.join(parameters.stock)}"
        )
    return dict(zip(names, counts, strict=False))


def _inputs(context: WhatIfContext, message: msg.Inputs, overrides: dict[str, Any]) -> Inputs:
    """Return the node's inputs with those of a message laid over them."""
    given = {
        topic: read_grid(topic, grid)
        for topic in GRIDS
        if (grid := getattr(message, topic, None))
        and (grid.data or grid.info.width or grid.info.height)
    }
    parameters = context.current.parameters.with_values(overrides)
    inputs = what_if_inputs(
        context.current, parameters, given, context.lookup, standalone=message.standalone
    )
    if message.deployed:
        deployed = custom_messages.read_targets("deployed", message.deployed, parameters)
        inputs = with_deployed(inputs, deployed)
    return require_complete(inputs)


def _contents(request: WhatIf.Request, parameters: Parameters) -> dict[str, Content]:
    given: dict[str, Content | None] = {
        ELEVATION: read_elevation(ELEVATION, request.elevation, parameters["elevation_resolution"]),
        SITES: custom_messages.read_named_sites(SITES, request.sites),
    }
    for named in request.grids:
        if checks.choice("grids.name", named.name, GRIDS) in given:
            raise InputError("grids", f"has {named.name} twice")
        given[named.name] = read_grid(named.name, named.grid)
    return {topic: content for topic, content in given.items() if content is not None}


def _fill_coverage(response: Any, tracked: TrackedPlan) -> None:
    response.coverage = coverage_message(response.plan.header, tracked)
    response.message = f"Error {tracked.plan.error:.4f} with {len(tracked.ids):,} targets."
