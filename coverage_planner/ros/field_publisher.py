"""The field_publisher node: a user's files, as the planner's latched grids."""

from __future__ import annotations

import math
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np
from rclpy.node import Node
from scipy.ndimage import binary_dilation
from std_msgs.msg import Header

from ..loading.sources import Sources
from ..loading.study import Study
from ..mission.config.parameters import PARAMETERS as PLANNER_PARAMETERS
from ..mission.config.topics import (
    DESIRED,
    DETECTION,
    ELEVATION,
    IMPORTANCE,
    KEEPOUT,
    NAMED_SITES,
    OBSTACLES,
    RANGE,
    SITES,
)
from ..model.checks import MAX_CELLS
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of, resample
from ..model.option import NOT_NEGATIVE, Option, declared, pick
from .clouds import elevation_message
from .conversions import grid_info, grid_message, points, pose_array
from .parameters import declare
from .qos import latched_publisher

# These inputs of a study are parameters too, each with one value.
_INPUTS = "desired sensor_range detection area keepout obstacles elevation positive sites units crs"
PARAMETERS = {
    **{
        name: replace(declared(Sources)[name], default=None, repeated=False)
        for name in _INPUTS.split()
    },
    "importance": declared(Sources)["importance"],
    "resolution": replace(declared(Sources)["resolution"], default=0.0, bounds=NOT_NEGATIVE),
    "frame_id": Option("map", "The frame of the grids."),
    **{
        name: PLANNER_PARAMETERS[name]
        for name in ("range_base", "range_multiplier", "keepout_threshold")
    },
}


class FieldPublisher(Node):
    """Reads its files once, as the command line does, and publishes the planner's inputs."""

    def __init__(self) -> None:
        super().__init__("field_publisher")
        values = declare(self, PARAMETERS, read_only=True)
        study = Study(_sources(values))
        if study.grid.ndim != 2:
            raise InputError("desired", f"has {study.grid.ndim} dimensions, but ROS grids have 2")
        ranges, detection, importance = (
            field
            if isinstance(field, Field)
            else field_on(study.grid, np.full(study.grid.shape, field))
            for field in (study.sensor_range, study.detection, study.importance)
        )
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=values["frame_id"])
        keepout = _merged_keepout(study)
        messages = _optional_messages(header, study)
        for topic, field, cells in (
            (KEEPOUT, keepout, keepout.values * 100.0),
            (
                RANGE,
                ranges,
                _range_steps(ranges.values, values["range_base"], values["range_multiplier"]),
            ),
            (DETECTION, detection, detection.values * 100),
            (IMPORTANCE, importance, importance.values * 100 / (np.nanmax(importance.values) or 1)),
            (DESIRED, study.desired, study.desired.values * 100),
        ):
            messages[topic] = grid_message(header, grid_info(field), cells)
        for note in study.notes:
            self.get_logger().warning(note)
        for topic, message in messages.items():
            latched_publisher(self, type(message), topic).publish(message)
        self.get_logger().info(
            f"Published grids of {study.grid.shape[1]} x {study.grid.shape[0]} cells"
        )


def _optional_messages(header: Header, study: Study) -> dict[str, Any]:
    """Return the obstacles, the elevation and the sites, where the study has them."""
    messages: dict[str, Any] = {}
    if (obstacles := study.obstacles) is not None:
        messages[OBSTACLES] = grid_message(header, grid_info(obstacles), obstacles.values * 100.0)
    if study.elevation is not None:
        messages[ELEVATION] = elevation_message(header, study.elevation)
    if (sites := study.sites) is None:
        return messages
    costs = study.problem.site_costs
    if find_spec("coverage_planner.msg") is not None:
        from coverage_planner.msg import Sites

        messages[NAMED_SITES] = Sites(
            header=header,
            positions=points(sites.positions, 0.0),
            names=list(sites.names),
            costs=[] if costs is None else costs.tolist(),
        )
    elif costs is None:
        messages[SITES] = pose_array(header, sites.positions)
    else:
        raise InputError("sites", "has costs, whose message type needs a colcon build")
    return messages


def _sources(values: dict[str, Any]) -> Sources:
    for name in "desired", "sensor_range", "detection":
        if not values[name]:
            raise InputError(name, "is needed: a number or a file")
    given = {name: value for name, value in pick(Sources, values).items() if value}
    steps = {name: values[name] for name in ("range_base", "range_multiplier")}
    # A Nav2 map of ranges is in the planner's own steps. Any other file is in metres.
    if not values["sensor_range"].lower().endswith((".yaml", ".yml")):
        steps = dict.fromkeys(steps)
    return Sources(**given | steps)


def _range_steps(metres: np.ndarray, base: float, multiplier: float) -> np.ndarray:
    """Return ranges as the values of a grid, if 0 to 100 can carry them well."""
    steps = np.rint((metres - base) / (multiplier or math.inf))
    most = float(np.nanmax(metres))
    if (
        np.nanmin(steps) < 0
        or np.nanmax(steps) > 100
        or np.nanmax(np.abs(base + steps * multiplier - metres)) > most / 20
    ):
        raise InputError(
            "range_multiplier",
            f"100 steps of {multiplier:g} from {base:g} cannot carry ranges up to {most:g} m; "
            f"set range_base to 0 and range_multiplier to {most / 100:.6g}, in both nodes",
        )
    return steps


def _merged_keepout(study: Study) -> Field:
    """Return the study's masks as one. Where their cells differ, it errs on the safe side."""
    grids = {grid_of(mask) for mask in study.keepout} or {study.grid}
    if len(grids) == 1:
        grid = grids.pop()
        return field_on(
            grid, np.any([np.zeros(grid.shape, bool), *(m.values for m in study.keepout)], axis=0)
        )
    wanted = math.ceil(2 * study.grid.resolution / min(grid.resolution for grid in grids))
    detail = max(1, min(wanted, int(math.sqrt(MAX_CELLS / math.prod(study.grid.shape)))))
    fine = study.grid.refined(detail)
    forbidden = np.any([resample(mask, fine, 0) > 0 for mask in study.keepout], axis=0)
    return field_on(fine, binary_dilation(forbidden, np.ones((3, 3), bool)))
