"""Converts between PointCloud2 messages and elevations or tracks."""

import array
from collections.abc import Mapping

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from ..mission.clouds.gridding import elevation_field
from ..mission.inputs.contents import InputGrid, TrackList
from ..model.checks import MAX_CELLS
from ..model.errors import InputError
from ..model.field import Field, grid_of
from ..model.warning_log import WarningLog

# These are the NumPy types for the datatypes of PointField, which start at INT8 = 1.
_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), 1))
# RViz draws only single precision, which rounds projected coordinates by up to half a metre. So
# our clouds have each coordinate twice, and the exact one is read where it is there.
_EXACT = "_float64"


def read_elevation(topic: str, message: PointCloud2, resolution: float) -> InputGrid | None:
    """Return a cloud as a grid of elevations, or None if it is empty, or raise `InputError`."""
    if not message.height * message.width:
        return None
    notes = WarningLog()
    cells = elevation_field(topic, _coordinates(topic, message, "xyz"), notes, resolution)
    return InputGrid(cells, message.header.frame_id, notes=tuple(notes))


def read_tracks(topic: str, message: PointCloud2) -> TrackList | None:
    """Return a cloud of pings as tracks, or None if it is empty, or raise `InputError`."""
    if not message.height * message.width:
        return None
    pings, names = _coordinates(topic, message, "xy"), {field.name for field in message.fields}
    ids, weights = (
        _column(topic, message, name).astype(float).ravel() if name in names else None
        for name in ("track", "weight")
    )
    return TrackList.of(topic, pings, ids, weights, message.header.frame_id)


def _coordinates(topic: str, message: PointCloud2, axes: str) -> np.ndarray:
    rows, columns = message.height, message.width
    if rows * columns > MAX_CELLS:
        raise InputError(topic, f"has {rows * columns:,} points; the limit is {MAX_CELLS:,}")
    names = {field.name for field in message.fields}
    given = [_column(topic, message, name) for name in axes]
    points = np.empty((rows, columns, len(axes)))
    with np.errstate(invalid="ignore", over="ignore"):  # A signalling NaN would raise a warning.
        for axis, (name, values) in enumerate(zip(axes, given, strict=True)):
            points[..., axis] = values
            # A filter may have moved the points, and left the exact copy as it was.
            exact = _column(topic, message, name + _EXACT) if name + _EXACT in names else None
            if exact is not None and np.array_equal(exact.astype("f4"), values, equal_nan=True):
                points[..., axis] = exact
    return points.reshape(-1, len(axes))


def _column(topic: str, message: PointCloud2, name: str) -> np.ndarray:
    """Return a view of one field of every point."""
    rows, columns, step = message.height, message.width, message.point_step
    row_step = message.row_step if rows > 1 else columns * step
    if row_step < columns * step or len(message.data) < rows * row_step:
        raise InputError(topic, f"has {len(message.data):,} bytes for {columns} x {rows} points")
    field = {each.name: each for each in message.fields}.get(name)
    if field is None or field.datatype not in _TYPES:
        raise InputError(topic, f"has no numeric field {name}")
    dtype = np.dtype("<>"[message.is_bigendian] + _TYPES[field.datatype])
    if field.offset + dtype.itemsize > step:
        raise InputError(topic, f"has its field {name} beyond point_step")
    return np.ndarray((rows, columns), dtype, message.data, field.offset, (row_step, step))


def elevation_message(header: Header, field: Field) -> PointCloud2:
    """Return a point at each cell's centre."""
    centres = grid_of(field).centres(np.arange(field.values.size))
    return _cloud(header, field.values.shape[0], (*centres.T, field.values.ravel()), {})


def tracks_message(
    header: Header, tracks: TrackList, height: float = 0.0, coverage: np.ndarray | None = None
) -> PointCloud2:
    """Return a point for each ping, with its track's id, and its weight and coverage if given."""
    by_track = {"track": tracks.ids, "weight": tracks.weights, "coverage": coverage}
    others = {
        name: np.repeat(values, tracks.lengths).astype("f4" if name == "coverage" else "f8")
        for name, values in by_track.items()
        if values is not None
    }
    return _cloud(header, 1, (*tracks.positions.T, np.full(tracks.count, height)), others)


def _cloud(
    header: Header, rows: int, xyz: tuple[np.ndarray, ...], others: Mapping[str, np.ndarray]
) -> PointCloud2:
    columns = [(name, "f4", values) for name, values in zip("xyz", xyz, strict=True)]
    columns += [(name + _EXACT, "f8", values) for name, _, values in columns]
    columns += [(name, values.dtype.str[1:], values) for name, values in others.items()]
    dtype = np.dtype([(name, f"<{code}") for name, code, _ in columns], align=True)
    points, fields = np.zeros(len(xyz[0]), dtype), []
    for name, code, values in columns:
        points[name], offset = values, points[name].ctypes.data - points.ctypes.data
        datatype = PointField.FLOAT32 if code == "f4" else PointField.FLOAT64
        fields.append(PointField(name=name, offset=offset, datatype=datatype, count=1))
    return PointCloud2(
        header=header,
        height=rows,
        width=len(points) // rows,
        fields=fields,
        point_step=dtype.itemsize,
        row_step=dtype.itemsize * (len(points) // rows),
        data=array.array("B", points.tobytes()),
    )
