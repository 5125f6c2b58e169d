"""Answers the four services that change nothing in the node. It needs a colcon build."""

import threading
from dataclasses import dataclass, field
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from ...evaluation import evaluate_task
from ...mission.config.parameters import Parameters
from ...mission.config.topics import ELEVATION, GRIDS, SITES
from ...mission.inputs.contents import Content
from ...mission.inputs.frames import Lookup
from ...mission.inputs.snapshot import Inputs
from ...mission.inputs.what_if import (
    ignored_overrides,
    ignored_pins,
    in_frame,
    what_if_inputs,
    with_deployed,
)
from ...mission.plans.limits import task_for, violation_warnings
from ...mission.plans.solving import plan_afresh
from ...mission.plans.tracked_plan import TrackedPlan
from ...mission.plans.trips import trip_descriptions, trip_warnings
from ...model import checks
from ...model.errors import InputError
from ...model.placement import Placement, placement_of
from ...sizing import Sizing, size_with
from ...solvers.options import DEFAULT_SIZING_METHOD
from ..clouds import read_elevation
from ..conversions import coverage_message, grid_message, read_grid, read_poses
from . import custom_messages

_FOR_HEADINGS = "use ~/what_if"


@dataclass(frozen=True)
class WhatIfCall:
    """One service call, with the node's inputs at the time. Each public method is one service."""

    node: Node
    current: Inputs
    lookup: Lookup
    request: Any
    response: Any
    cancel: threading.Event = field(default_factory=threading.Event)
    notes: list[str] = field(default_factory=list)  # what the answer leaves out
    remarks: list[str] = field(default_factory=list)  # what the reply has no field for

    def compute_plan(self) -> None:
        """Answer ~/compute_plan."""
        overrides = self._overrides("method", "objective", "seed", "min_spacing")
        self._fill(self._plan(self._inputs(overrides | self._counts())), _FOR_HEADINGS)

    def evaluate(self) -> None:
        """Answer ~/evaluate."""
        inputs = self._inputs(self._overrides("objective"))
        targets = custom_messages.read_targets("targets", self.request.targets, inputs.parameters)
        self._fill(self._evaluate(inputs, targets))

    def size(self) -> None:
        """Answer ~/size."""
        inputs, response = self._inputs({}), self.response
        sizing, tracked = self._size(inputs, {})
        self._fill_plan(tracked, _FOR_HEADINGS)
        info = inputs.plan_grid.info
        response.unmet = grid_message(response.plan.header, info, sizing.unmet * 100.0)
        response.counts, response.errors = list(sizing.errors), list(sizing.errors.values())

    def what_if(self) -> None:
        """Answer ~/what_if."""
        request, response = self.request, self.response
        question = checks.choice("question", request.question, ("plan", "evaluate", "size"))
        if request.targets and question != "evaluate":
            raise InputError("targets", f"are read only to evaluate; leave them out to {question}")
        overrides = {p.name: Parameter.from_parameter_msg(p).value for p in request.parameters}
        parameters = self.current.parameters.with_what_if_values(overrides)
        unused = [name for name in overrides if (name, question) != ("share", "size")]
        self.notes.extend(ignored_overrides(parameters, unused))
        if ELEVATION in self.current.contents and not (
            request.standalone or request.elevation.data
        ):
            resolution = "elevation_resolution"
            if parameters[resolution] != self.current.parameters[resolution]:
                raise InputError(resolution, "applies only to a cloud in the request; send one")
        given = self._contents(parameters)
        inputs = what_if_inputs(self.current, parameters, given, self.lookup, request.standalone)
        if request.deployed:
            inputs = with_deployed(inputs, self._sensors("deployed", inputs))
        inputs.complete()
        if question == "plan":
            tracked = self._plan(inputs)
        elif question == "evaluate":
            tracked = self._evaluate(inputs, self._sensors("targets", inputs))
        else:
            _, tracked = self._size(inputs, overrides)
        self._fill(tracked)
        response.targets = custom_messages.sensor_messages(tracked)
        response.cost = tracked.plan.cost
        if question != "evaluate":
            response.sites = custom_messages.sites_message(response.plan.header, tracked)

    def _plan(self, inputs: Inputs) -> TrackedPlan:
        seconds = inputs.parameters.time_limit(self.request.time_limit, "replan_time_limit")
        seconds = min(seconds, inputs.parameters["max_time_limit"])
        tracked = plan_afresh(inputs, inputs.options(time_limit=seconds, cancel=self.cancel))
        self.notes.extend(ignored_pins(inputs))
        self.remarks.extend(trip_descriptions(tracked))
        return TrackedPlan.what_if(tracked.plan, inputs, tracked.problem)

    def _evaluate(self, inputs: Inputs, targets: Placement) -> TrackedPlan:
        problem = inputs.problem()
        task = task_for(inputs, problem)
        result = evaluate_task(task, targets, losses=self.request.losses)
        self.notes.extend(violation_warnings(inputs, task, targets))
        self.notes.extend(trip_warnings(inputs, task, targets))
        if result.losses is not None:
            self.response.losses = result.losses.tolist()
        return TrackedPlan.what_if(result, inputs, problem)

    def _size(self, inputs: Inputs, overrides: dict[str, Any]) -> tuple[Sizing, TrackedPlan]:
        request, parameters, problem = self.request, inputs.parameters, inputs.problem()
        seconds = parameters.time_limit(request.time_limit, "max_time_limit")
        method = overrides.get("method", DEFAULT_SIZING_METHOD)
        share = parameters["share"] if "share" in overrides or not request.shortfall else None
        options = inputs.options(method=method, time_limit=seconds, cancel=self.cancel)
        # With a budget the counts are ignored, and the costs decide which types are used.
        use_counts = len(parameters.stock) > 1 and parameters["budget"] is None
        mix, max_count = parameters.stock if use_counts else None, request.max_count or None
        sizing = size_with(
            problem, request.shortfall, options, share=share, mix=mix, max_count=max_count
        )
        if inputs.fleet:
            self.notes.append("The count does not allow for the vehicles' limits.")
            task, targets = task_for(inputs, problem), placement_of(sizing.plan)
            self.notes.extend(trip_warnings(inputs, task, targets))
        self.notes.extend(ignored_pins(inputs))
        used = {"method": method, "objective": sizing.plan.objective}
        self.response.message = (
            f"{sizing.message} It takes the method {method} and the objective {used['objective']}."
        )
        if any(self.current.parameters[name] != value for name, value in used.items()):
            self.response.message += " Set both on the node, or its plan may fall short."
        self.response.count = -1 if sizing.count is None else sizing.count
        return sizing, TrackedPlan.what_if(sizing.plan, inputs, problem)

    def _overrides(self, *names: str) -> dict[str, Any]:
        """Return those of the request's fields that are set, and so override parameters."""
        values = {name: getattr(self.request, name) for name in names}
        return {name: value for name, value in values.items() if value not in ("", -1)}

    def _counts(self) -> dict[str, int]:
        """Return the parameters that set the stock to the counts in the request."""
        parameters = self.current.parameters
        names = [f"{name}.count" for name in parameters["sensor_types"]] or ["sensor_count"]
        counts = list(self.request.type_counts) or list(self._overrides("sensor_count").values())
        if counts and len(counts) != len(names):
            types = ", ".join(parameters.stock)
            raise InputError("type_counts", f"must hold a count for each of {types}")
        return dict(zip(names, counts, strict=False))

    def _inputs(self, overrides: dict[str, Any]) -> Inputs:
        """Return the node's inputs, overridden by the request's `Inputs` message."""
        message = self.request.inputs
        given = {
            topic: read_grid(topic, grid)
            for topic in GRIDS
            if (grid := getattr(message, topic, None))
            and (grid.data or grid.info.width or grid.info.height)
        }
        parameters = self.current.parameters.with_values(overrides)
        self.notes.extend(ignored_overrides(parameters, overrides))
        inputs = what_if_inputs(self.current, parameters, given, self.lookup, message.standalone)
        if message.deployed:
            deployed = custom_messages.read_targets("deployed", message.deployed, parameters)
            inputs = with_deployed(inputs, deployed)
        return inputs.complete()

    def _contents(self, parameters: Parameters) -> dict[str, Content]:
        """Return the grids, elevation and sites of a `WhatIf` request, by topic."""
        request, resolution = self.request, parameters["elevation_resolution"]
        given: dict[str, Content | None] = {
            ELEVATION: read_elevation(ELEVATION, request.elevation, resolution),
            SITES: custom_messages.read_named_sites(SITES, request.sites),
        }
        for named in request.grids:
            if checks.choice("grids.name", named.name, GRIDS) in given:
                raise InputError("grids", f"has {named.name} twice; send it once")
            given[named.name] = read_grid(named.name, named.grid)
        return {topic: content for topic, content in given.items() if content is not None}

    def _sensors(self, name: str, inputs: Inputs) -> Placement:
        """Return a list of sensors from a `WhatIf` request, in the plan's frame."""
        messages = getattr(self.request, name)
        sensors = read_poses(name, [each.pose for each in messages], self.request.frame_id)
        sensors = in_frame(name, sensors, inputs.frame, self.lookup)
        return custom_messages.with_types(name, sensors, messages, inputs.parameters)

    def _fill(self, tracked: TrackedPlan, advice: str = "") -> None:
        """Put a plan and its coverage into the response, with a summary if it has no message."""
        response = self.response
        summary = f"The error is {tracked.plan.error:.4f} with {len(tracked.ids):,} targets."
        response.message = response.message or summary
        self._fill_plan(tracked, advice)
        response.coverage = coverage_message(response.plan.header, tracked)

    def _fill_plan(self, tracked: TrackedPlan, advice: str) -> None:
        custom_messages.fill_plan(self.node, self.response, tracked.amended(*self.notes), advice)
        self.response.message = " ".join([self.response.message, *self.remarks, *self.notes])
