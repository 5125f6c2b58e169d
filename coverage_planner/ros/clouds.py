"""Converts between PointCloud2 messages and grids of elevations."""

import array

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from ..mission.inputs.clouds import elevation_field
from ..mission.inputs.contents import InputGrid
from ..model.checks import MAX_CELLS
from ..model.errors import InputError
from ..model.field import Field, grid_of

# These are the NumPy types for the datatypes of PointField, which start at INT8 = 1.
_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), 1))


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
    points = np.empty((rows, columns, 3))
    for axis, name in enumerate("xyz"):
        if name not in fields or fields[name].datatype not in _TYPES:
            raise InputError(topic, f"has no numeric field {name}")
        dtype = np.dtype("<>"[message.is_bigendian] + _TYPES[fields[name].datatype])
        if fields[name].offset + dtype.itemsize > step:
            raise InputError(topic, f"has its field {name} beyond point_step")
        with np.errstate(invalid="ignore"):  # A signalling NaN would raise a warning.
            points[..., axis] = np.ndarray(
                (rows, columns), dtype, message.data, fields[name].offset, (row_step, step)
            )
    cells = elevation_field(topic, points.reshape(-1, 3), resolution)
    return InputGrid(cells, message.header.frame_id)


def elevation_message(header: Header, field: Field) -> PointCloud2:
    """Return a point at each cell's centre. Doubles keep projected coordinates exact."""
    rows, columns = field.values.shape
    centres = grid_of(field).centres(np.arange(field.values.size))
    points = np.column_stack([centres, field.values.ravel()]).astype("<f8")
    return PointCloud2(
        header=header,
        height=rows,
        width=columns,
        fields=[
            PointField(name=name, offset=8 * axis, datatype=PointField.FLOAT64, count=1)
            for axis, name in enumerate("xyz")
        ],
        point_step=24,
        row_step=24 * columns,
        data=array.array("B", points.tobytes()),
    )
