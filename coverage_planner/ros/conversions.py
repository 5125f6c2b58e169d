"""Converts between standard ROS messages and the planner's values.

Each function whose name begins with `read_` raises `InputError` if its message is invalid.
"""

import array
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseArray, PoseStamped, Quaternion
from nav_msgs.msg import MapMetaData, OccupancyGrid, Path
from rclpy.node import Node
from std_msgs.msg import Header

from ..mission.inputs.contents import FramedPlacement, InputGrid, Patch, SiteList
from ..mission.plans.tracked_plan import TrackedPlan
from ..mission.vehicles.datum import Datum
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field

# A grid's origin may be tilted by about 0.01 degrees. This is the sine of half that angle.
_MAX_TILT = 1e-4
# This is what Mapviz calls the frame of longitude and latitude.
GPS_FRAME = "wgs84"


def read_grid(topic: str, message: OccupancyGrid) -> InputGrid:
    """Return the content of an occupancy grid."""
    info = message.info
    values = _cells(topic, message.data, info.width, info.height)
    corner = info.origin.position
    try:
        # Taking the shortest decimal undoes the rounding to float32, so that 0.05 is 0.05 again.
        resolution = float(str(np.float32(info.resolution)))
        yaw = _yaw(info.origin.orientation)
        cells = Field(values, resolution=resolution, origin=(corner.x, corner.y), yaw=yaw)
        return InputGrid(cells, message.header.frame_id, checks.number("origin", corner.z), info)
    except InputError as error:
        raise InputError(topic, f"{error.field} {error.cause}") from None


def read_patch(topic: str, message: Any) -> Patch:
    """Return the content of a map_msgs/OccupancyGridUpdate."""
    return Patch(message.x, message.y, _cells(topic, message.data, message.width, message.height))


def _cells(topic: str, data: array.array, width: int, height: int) -> np.ndarray:
    checks.grid_shape(topic, (height, width))
    if len(data) != width * height:
        raise InputError(topic, f"has {len(data):,} values for {width} x {height} cells")
    values = np.frombuffer(data, np.int8).reshape(height, width)
    if values.min() < -1 or values.max() > 100:
        y, x = np.unravel_index(np.argmax((values < -1) | (values > 100)), values.shape)
        raise InputError(
            topic, f"has the value {values[y, x]} at cell ({x}, {y}), outside -1 to 100"
        )
    return values


def heading_of(quaternion: Quaternion) -> float:
    """Return the yaw of an orientation's x axis, or NaN if that is vertical or undefined."""
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    east, north = w * w + x * x - y * y - z * z, 2 * (x * y + w * z)
    return math.atan2(north, east) if 1e-9 < math.hypot(east, north) < math.inf else math.nan


def _yaw(quaternion: Quaternion) -> float:
    size = math.hypot(quaternion.x, quaternion.y, quaternion.z, quaternion.w)
    if not math.isfinite(size):
        raise InputError("origin", "has an orientation that is not finite")
    if math.hypot(quaternion.x, quaternion.y) > _MAX_TILT * size:
        raise InputError("origin", "is tilted; a grid may be rotated only about the z axis")
    return math.remainder(2 * math.atan2(quaternion.z, quaternion.w), math.tau) if size else 0.0


def read_points(field: str, points: Iterable[Point], most: int = checks.MAX_SENSORS) -> np.ndarray:
    """Return the x and y of points."""
    return checks.points(field, [(point.x, point.y) for point in points], 2, most)


def read_poses(field: str, poses: Sequence[Pose], frame: str) -> FramedPlacement:
    """Return the positions and headings of poses."""
    positions = read_points(field, (pose.position for pose in poses))
    headings = np.array([heading_of(pose.orientation) for pose in poses])
    return FramedPlacement(positions, headings=headings, frame=frame)


def read_sensors(topic: str, message: PoseArray) -> FramedPlacement:
    """Return a pose array as a list of sensors."""
    return read_poses(topic, message.poses, message.header.frame_id)


def read_sites(topic: str, message: PoseArray) -> SiteList | None:
    """Return a pose array as a list of sites, or None if it is empty."""
    positions = read_points(topic, (pose.position for pose in message.poses), checks.MAX_SITES)
    return SiteList(positions, frame=message.header.frame_id) if len(positions) else None


def header_now(node: Node, frame: str) -> Header:
    """Return a header that is stamped with the node's current time."""
    return Header(stamp=node.get_clock().now().to_msg(), frame_id=frame)


def field_message(header: Header, field: Field, scale: float = 1.0) -> OccupancyGrid:
    """Return a two-dimensional field as a grid, with its values multiplied by `scale`."""
    height, width = field.values.shape
    info = MapMetaData(resolution=field.resolution, width=width, height=height)
    info.origin.position.x, info.origin.position.y = field.origin
    info.origin.orientation = orientation(field.yaw)
    return grid_message(header, info, field.values * scale)


def grid_message(header: Header, info: MapMetaData, values: np.ndarray) -> OccupancyGrid:
    """Return values from 0 to 100 as a grid, rounded, with -1 for NaN."""
    cells = np.rint(values)
    cells[np.isnan(cells)] = -1
    data = array.array("b", cells.astype(np.int8).tobytes())
    return OccupancyGrid(header=header, info=info, data=data)


def coverage_message(header: Header, tracked: TrackedPlan) -> OccupancyGrid:
    """Return a plan's coverage in percent, with the geometry of the plan's grid."""
    return grid_message(header, tracked.inputs.plan_grid.info, tracked.plan.coverage * 100)


def points(positions: np.ndarray, height: float) -> list[Point]:
    """Return (N, 2) positions as points."""
    return [Point(x=x, y=y, z=height) for x, y in positions.tolist()]


def pose_array(
    header: Header,
    positions: np.ndarray,
    height: float = 0.0,
    reusable: list[Pose] | None = None,
    headings: np.ndarray | None = None,
) -> PoseArray:
    """Return (N, 2) positions as poses, which have no rotation unless `headings` are given.

    Creating poses is slow, so those in `reusable` are overwritten, and any new ones are added to
    it.
    """
    poses = [] if reusable is None else reusable
    poses += [Pose() for _ in range(len(positions) - len(poses))]
    for pose, (x, y) in zip(poses, positions.tolist(), strict=False):
        point = pose.position
        point.x, point.y, point.z = x, y, height
    for pose, yaw in zip(poses, () if headings is None else headings.tolist(), strict=False):
        pose.orientation = orientation(yaw)
    return PoseArray(header=header, poses=poses[: len(positions)])


def gps_poses(
    header: Header, datum: Datum, positions: np.ndarray, headings: np.ndarray | None
) -> PoseArray:
    """Return positions with the longitude as x and the latitude as y, and yaws from true east."""
    yaws = None if headings is None else datum.to_true_yaws(positions, headings)
    header = Header(stamp=header.stamp, frame_id=GPS_FRAME)
    return pose_array(header, datum.to_degrees(positions), headings=yaws)


def path(header: Header, positions: np.ndarray, headings: np.ndarray, height: float) -> Path:
    """Return positions and the yaw at each as a path."""
    poses = [
        PoseStamped(header=header, pose=Pose(position=point, orientation=orientation(yaw)))
        for point, yaw in zip(points(positions, height), headings.tolist(), strict=True)
    ]
    return Path(header=header, poses=poses)


def orientation(yaw: float) -> Quaternion:
    """Return a yaw as a quaternion."""
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
