"""The model in plain NumPy, slow and obvious, and random problems to try it on."""

import numpy as np
from hypothesis import strategies as st

from coverage_planner import Problem, SensorType


def rotation(yaw, ndim):
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])[:ndim, :ndim]


def to_world(geometry, cells):
    turn = rotation(geometry.yaw, len(geometry.origin))
    return np.asarray(cells, float) * geometry.resolution @ turn.T + geometry.origin


def to_cells(geometry, positions):
    turn = rotation(geometry.yaw, len(geometry.origin))
    return (np.asarray(positions, float) - geometry.origin) @ turn / geometry.resolution


def cell_under(problem, position):
    cell = np.floor(to_cells(problem, position))[::-1]
    return tuple(np.clip(cell, 0, np.array(problem.desired.shape) - 1).astype(int))


def detections(problem, positions, types=None):
    """Return each sensor's probability of detecting at each cell."""
    centres = np.moveaxis(np.indices(problem.desired.shape)[::-1], 0, -1) + 0.5
    by_name = {sensor_type.name: sensor_type for sensor_type in problem.sensor_types}
    layers = np.zeros((len(positions), *problem.desired.shape))
    for row, position in enumerate(positions):
        sensor_type = by_name[types[row]] if types else problem.sensor_types[0]
        cell = cell_under(problem, position)
        local_range = problem.sensor_range[cell] * sensor_type.range_factor / problem.resolution
        if local_range > 0:
            knots, values = (problem.curve if sensor_type.curve is None else sensor_type.curve).T
            distance = np.linalg.norm(centres - to_cells(problem, position), axis=-1)
            fade = np.interp(distance, knots * local_range, values)
            fade[distance > knots[-1] * local_range + 1e-9] = 0
            layers[row] = min(problem.detection[cell] * sensor_type.detection_factor, 1) * fade
    return layers


def coverage(problem, positions, types=None):
    return 1 - np.prod(1 - detections(problem, positions, types), axis=0)


def error(problem, achieved, objective="match"):
    cares = ~np.isnan(problem.desired) & (problem.importance > 0)
    if not cares.any():
        return 0.0
    gap = (problem.desired - achieved)[cares]
    if objective == "at_least":
        gap = np.maximum(gap, 0)
    return np.sqrt(np.average(gap**2, weights=problem.importance[cares]))


CURVES = ["disc", "linear", "gaussian", [[0.2, 0.3], [0.6, 1.0], [1.4, 0.5]]]


@st.composite
def problems(draw, *, mixed=True):
    """Draw a small problem of any dimension, full of zeros, ones, NaN and extreme ranges."""
    ndim = draw(st.integers(1, 3))
    shape = tuple(draw(st.integers(1, (40, 14, 6)[ndim - 1])) for _ in range(ndim))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    resolution = draw(st.sampled_from([0.05, 1.0, 300.0]))

    def levels(specials, high=1.0):
        if draw(st.booleans()):
            return draw(st.sampled_from([0.5 * high, *specials]))
        plain = rng.random(shape) * high
        return np.where(rng.random(shape) < 0.3, rng.choice(specials, shape), plain)

    options = {}
    if mixed:
        options["importance"] = levels([1.0, 0.0, 50.0])
        options["curve"] = draw(st.sampled_from(CURVES))
        other = SensorType(
            "b", range_factor=1.7, detection_factor=1.5, curve=draw(st.sampled_from(CURVES))
        )
        options["sensor_types"] = [SensorType("a"), other][: draw(st.integers(1, 2))]
    return Problem(
        np.broadcast_to(levels([1.0, 0.9, 0.0, np.nan]), shape),
        np.multiply(levels([2.0, 0.0, 0.3, 1000.0], high=6), resolution),
        levels([1.0, 0.0, 0.001]),
        resolution=resolution,
        origin=rng.uniform(-50, 50, ndim) if draw(st.booleans()) else None,
        yaw=draw(st.sampled_from([0.0, 1.0, -2.5])) if ndim > 1 else 0.0,
        **options,
    )


@st.composite
def placements(draw, problem):
    """Draw positions inside, on the edge of and beyond the grid, and their types."""
    size = np.array(problem.desired.shape[::-1])
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    cells = rng.uniform(-0.2, 1.2, (draw(st.integers(0, 8)), len(size))) * size
    on_edge = rng.random(cells.shape) < 0.25
    cells = np.where(on_edge, rng.integers(2, size=cells.shape) * size, cells)
    names = [sensor_type.name for sensor_type in problem.sensor_types]
    return to_world(problem, cells), [str(name) for name in rng.choice(names, len(cells))]
