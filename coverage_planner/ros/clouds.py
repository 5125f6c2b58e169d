"""Converts between PointCloud2 messages and grids of elevations."""

import array

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from ..mission.clouds.gridding import elevation_field
from ..mission.inputs.contents import InputGrid
from ..model.checks import MAX_CELLS
from ..model.errors import InputError
from ..model.field import Field, grid_of
from ..model.warning_log import WarningLog

# These are the NumPy types for the datatypes of PointField, which start at INT8 = 1.
_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), 1))
# RViz draws only single precision, which rounds projected coordinates by up to half a metre. So
# our clouds have each coordinate twice, and the exact one is read where it is there.
_EXACT = "_float64"
_POINT = np.dtype(
    [(name, "<f4") for name in "xyz"] + [(name + _EXACT, "<f8") for name in "xyz"], align=True
)


def read_elevation(topic: str, message: PointCloud2, resolution: float) -> InputGrid | None:
    """Return a cloud as a grid of elevations, or None if it is empty, or raise `InputError`."""
    rows, columns, step = message.height, message.width, message.point_step
    if not rows * columns:
        return None
    if rows * columns > MAX_CELLS:
        raise InputError(topic, f"has {rows * columns:,} points; the limit is {MAX_CELLS:,}")
    row_step = message.row_step if rows > 1 else columns * step
    if row_step < columns * step or len(message.data) < rows * row_step:
        raise InputError(topic, f"has {len(message.data):,} bytes for {columns} x {rows} points")
    fields = {field.name: field for field in message.fields}

    def column(name: str) -> np.ndarray:
        if name not in fields or fields[name].datatype not in _TYPES:
            raise InputError(topic, f"has no numeric field {name}")
        dtype = np.dtype("<>"[message.is_bigendian] + _TYPES[fields[name].datatype])
        if fields[name].offset + dtype.itemsize > step:
            raise InputError(topic, f"has its field {name} beyond point_step")
        return np.ndarray(
            (rows, columns), dtype, message.data, fields[name].offset, (row_step, step)
        )

    points = np.empty((rows, columns, 3))
    with np.errstate(invalid="ignore", over="ignore"):  # A signalling NaN would raise a warning.
        for axis, name in enumerate("xyz"):
            points[..., axis] = values = column(name)
            # A filter may have moved the points, and left the exact copy as it was.
            exact = column(name + _EXACT) if name + _EXACT in fields else None
            if exact is not None and np.array_equal(exact.astype("f4"), values, equal_nan=True):
                points[..., axis] = exact
    notes = WarningLog()
    cells = elevation_field(topic, points.reshape(-1, 3), notes, resolution)
    return InputGrid(cells, message.header.frame_id, notes=tuple(notes))


def elevation_message(header: Header, field: Field) -> PointCloud2:
    """Return a point at each cell's centre."""
    rows, columns = field.values.shape
    centres = grid_of(field).centres(np.arange(field.values.size))
    points, fields = np.zeros(len(centres), _POINT), []
    for letter, values in zip("xyz", (*centres.T, field.values.ravel()), strict=True):
        for name, datatype in (letter, PointField.FLOAT32), (letter + _EXACT, PointField.FLOAT64):
            points[name], offset = values, points[name].ctypes.data - points.ctypes.data
            fields.append(PointField(name=name, offset=offset, datatype=datatype, count=1))
    return PointCloud2(
        header=header,
        height=rows,
        width=columns,
        fields=sorted(fields, key=lambda each: each.offset),
        point_step=_POINT.itemsize,
        row_step=_POINT.itemsize * columns,
        data=array.array("B", points.tobytes()),
    )
