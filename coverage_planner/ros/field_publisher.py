"""The field_publisher node, which publishes a user's files as the planner's inputs."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from rclpy.node import Node
from scipy.ndimage import binary_dilation
from std_msgs.msg import Header

from ..loading.study import Study
from ..loading.study_options import StudyOptions
from ..mission.config import topics
from ..mission.config.parameters import PARAMETERS as PLANNER_PARAMETERS
from ..mission.inputs.contents import TrackList
from ..mission.inputs.frames import Transform
from ..mission.vehicles.datum import MAX_DISTANCE, Datum, datum_of
from ..model.checks import MAX_CELLS
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of, resample
from ..model.option import NOT_NEGATIVE, Option, declared, pick
from . import HAS_INTERFACES
from .clouds import elevation_message, tracks_message
from .conversions import field_message, header_now, points, pose_array
from .parameters import declare
from .qos import latched_publisher

# These options of a study are parameters of this node too, but each takes only one value.
_INPUTS = (
    "desired sensor_range detection area keepout obstacles elevation height_unit nodata_elevation "
    "positive sites units crs tracks points gate"
)
PARAMETERS = {
    **{
        name: replace(declared(StudyOptions)[name], default=None, repeated=False)
        for name in _INPUTS.split()
    },
    **{
        name: replace(declared(StudyOptions)[name], or_number=True)
        for name in ("track_speed", "ping_interval")
    },
    "crossings": declared(StudyOptions)["crossings"],
    "importance": declared(StudyOptions)["importance"],
    "resolution": replace(declared(StudyOptions)["resolution"], default=0.0, bounds=NOT_NEGATIVE),
    "frame_id": Option("map", "The frame of the grids."),
    **{
        name: PLANNER_PARAMETERS[name]
        for name in (
            "range_base",
            "range_multiplier",
            "keepout_threshold",
            "datum",
            "use_local_cartesian",
        )
    },
}


class FieldPublisher(Node):
    """Reads its files once, as the command line does, and publishes the planner's inputs."""

    def __init__(self) -> None:
        super().__init__("field_publisher")
        values = declare(self, PARAMETERS, read_only=True)
        datum = datum_of(values["datum"], values["use_local_cartesian"])
        study = Study(_sources(values), plan_crs=datum.crs if datum else None)
        if study.grid.ndim != 2:
            raise InputError("desired", f"has {study.grid.ndim} dimensions, but ROS grids have 2")
        frame = self._frame_of(study, datum)
        ranges, detection, importance = (
            each
            if isinstance(each, Field)
            else field_on(study.grid, np.full(study.grid.shape, each))
            for each in (study.sensor_range, study.detection, study.importance)
        )
        header, keepout = header_now(self, values["frame_id"]), _merged_keepout(study)
        messages = _optional_messages(header, study, frame)
        steps = _range_steps(ranges.values, values["range_base"], values["range_multiplier"])
        weights = importance.values * 100 / (np.nanmax(importance.values) or 1)
        for topic, (field, scale) in {
            topics.KEEPOUT: (keepout, 100.0),
            topics.RANGE: (field_on(grid_of(ranges), steps), 1.0),
            topics.DETECTION: (detection, 100.0),
            topics.IMPORTANCE: (field_on(grid_of(importance), weights), 1.0),
            topics.DESIRED: (study.desired, 100.0),
        }.items():
            messages[topic] = field_message(header, frame.field(field), scale)
        for note in study.notes:
            self.get_logger().warning(note)
        for topic, message in messages.items():
            latched_publisher(self, type(message), topic).publish(message)
        rows, columns = study.grid.shape
        self.get_logger().info(f"Published grids of {columns} x {rows} cells")

    def _frame_of(self, study: Study, datum: Datum | None) -> Transform:
        """Return the transform from the study's coordinates into the frame of the grids."""
        if datum is None:
            return Transform()
        if study.frame.crs is None:
            self.get_logger().info("The files are not georeferenced, so datum is their origin")
            return Transform()
        x, y = datum.from_projected(np.zeros(2))
        frame = Transform.planar(x, y, -datum.rotation)
        away = np.linalg.norm(frame.positions(study.grid.corners()), axis=1).min()
        if study.frame.crs != datum.crs or not away <= MAX_DISTANCE:
            raise InputError(
                "datum",
                f"is more than {MAX_DISTANCE / 1000:g} km from the files; give its latitude first",
            )
        return frame


def _optional_messages(header: Header, study: Study, frame: Transform) -> dict[str, Any]:
    """Return the obstacles, the elevation, the tracks and the sites, where the study has them."""
    messages: dict[str, Any] = {}
    if study.obstacles is not None:
        messages[topics.OBSTACLES] = field_message(header, frame.field(study.obstacles), 100.0)
    if study.elevation is not None:
        messages[topics.ELEVATION] = elevation_message(header, frame.field(study.elevation))
    if study.track_names and (tracks := study.problem._tracks):
        pings, ids = frame.positions(tracks.pings), np.arange(len(tracks.lengths))
        listed = TrackList(pings, ids=ids, lengths=tracks.lengths, weights=tracks.weights)
        messages[topics.TRACKS] = tracks_message(header, listed)
    if (sites := study.sites) is None:
        return messages
    costs, positions = study.problem.site_costs, frame.positions(sites.positions)
    if HAS_INTERFACES:
        from coverage_planner.msg import Sites

        messages[topics.NAMED_SITES] = Sites(
            header=header,
            positions=points(positions, 0.0),
            names=list(sites.names),
            costs=[] if costs is None else costs.tolist(),
        )
    elif costs is None:
        messages[topics.SITES] = pose_array(header, positions)
    else:
        raise InputError("sites", "has costs, which need a colcon build; remove them or build it")
    return messages


def _sources(values: dict[str, Any]) -> StudyOptions:
    for name in "desired", "sensor_range", "detection":
        if not values[name]:
            raise InputError(name, "is needed; set it to a number or a file")
    given = {name: value for name, value in pick(StudyOptions, values).items() if value}
    given["nodata_elevation"] = values["nodata_elevation"]  # Here 0 is a value.
    steps = {name: values[name] for name in ("range_base", "range_multiplier")}
    # A Nav2 map of ranges holds the same steps as the topic. Any other file holds metres.
    if not values["sensor_range"].lower().endswith((".yaml", ".yml")):
        steps = dict.fromkeys(steps)
    return StudyOptions(**given | steps)


def _range_steps(metres: np.ndarray, base: float, multiplier: float) -> np.ndarray:
    """Return ranges as grid values from 0 to 100, or raise `InputError` if they do not fit."""
    steps = np.rint((metres - base) / (multiplier or math.inf))
    most = float(np.nanmax(metres))
    if (
        np.nanmin(steps) < 0
        or np.nanmax(steps) > 100
        or np.nanmax(np.abs(base + steps * multiplier - metres)) > most / 20
    ):
        raise InputError(
            "range_multiplier",
            f"100 steps of {multiplier:g} from {base:g} cannot represent ranges up to {most:g} m; "
            f"set range_base to 0 and range_multiplier to {most / 100:.6g}, in both nodes",
        )
    return steps


def _merged_keepout(study: Study) -> Field:
    """Return the study's keep-outs as one mask. If their grids differ, it grows slightly."""
    grids = {grid_of(mask) for mask in study.keepout} or {study.grid}
    if len(grids) == 1:
        grid = grids.pop()
        masks = [mask.values for mask in study.keepout] or [np.zeros(grid.shape, bool)]
        return field_on(grid, np.any(masks, axis=0))
    wanted = math.ceil(2 * study.grid.resolution / min(grid.resolution for grid in grids))
    detail = max(1, min(wanted, int(math.sqrt(MAX_CELLS / math.prod(study.grid.shape)))))
    fine = study.grid.refined(detail)
    forbidden = np.any([resample(mask, fine, 0) > 0 for mask in study.keepout], axis=0)
    return field_on(fine, binary_dilation(forbidden, np.ones((3, 3), bool)))
