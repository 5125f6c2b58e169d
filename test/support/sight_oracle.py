"""Walls, terrain and sectors in plain Python, slow and obvious, and random problems with them."""

import math

import numpy as np
import oracle
from hypothesis import strategies as st

from coverage_planner import Field, Problem, SensorType


def flat(field, position):
    """Return a position in a field's cells. A line is a grid of one row."""
    return np.append(oracle.to_cells(field, position), 0.5)[:2]


def clear_of_walls(mask, start, end):
    """Whether the segment enters no wall cell but the one that it starts in."""
    off_the_corners = 1e-6, 0.618e-6
    start, end = flat(mask, start) + off_the_corners, flat(mask, end) + off_the_corners
    corners = np.argwhere(np.atleast_2d(mask.values))[:, ::-1]
    corners = corners[(corners != np.floor(start)).any(axis=1)]
    run = np.where(end == start, 1e-30, end - start)
    first, second = (corners - start) / run, (corners + 1 - start) / run
    enters = np.maximum(np.minimum(first, second).max(axis=1), 0)
    leaves = np.minimum(np.maximum(first, second).min(axis=1), 1)
    return not (enters < leaves).any()


def cell_of(heights, at):
    size = np.array(heights.shape[::-1])
    if (at < -1e-6).any() or (at > size + 1e-6).any():
        return None
    return np.minimum((at + 1e-6).astype(int), size - 1)


def along(line, at):
    """Interpolate between centres. An unknown height counts only where it has weight."""
    at = min(max(at - 0.5, 0), len(line) - 1)
    low = int(at + 1e-9)
    return line[low] if at - low < 1e-9 else line[low] + (at - low) * (line[low + 1] - line[low])


def ground_under(field, position):
    heights, at = np.atleast_2d(field.values), flat(field, position)
    if (cell := cell_of(heights, at)) is None or np.isnan(own := heights[cell[1], cell[0]]):
        return math.nan
    smooth = along([along(row, at[0]) for row in heights], at[1])
    return own if np.isnan(smooth) else smooth


def lifted(problem, sensor_type, what, ground):
    own = getattr(sensor_type, f"{what}_height"), getattr(sensor_type, f"{what}_z")
    shared = getattr(problem, f"{what}_height"), getattr(problem, f"{what}_z")
    height, z = shared if own == (None, None) else own
    level = ground + height if z is None else z
    return level if level >= ground else math.nan


def eye(problem, sensor_type, position):
    heights = np.atleast_2d(problem.elevation.values)
    cell = cell_of(heights, flat(problem.elevation, position))
    return (
        math.nan
        if cell is None
        else lifted(problem, sensor_type, "sensor", heights[cell[1], cell[0]])
    )


def clear_of_ground(problem, sensor_type, start, end):
    field = problem.elevation
    heights, here, there = np.atleast_2d(field.values), flat(field, start), flat(field, end)
    low, high = (
        eye(problem, sensor_type, start),
        lifted(problem, sensor_type, "target", ground_under(field, end)),
    )
    if math.isnan(low + high):
        return False
    fall = math.dist(start, end) ** 2 / (2 * (problem.earth_radius or math.inf))
    for axis, lines in enumerate((heights.T, heights)):
        first, last = sorted(cell_of(heights, at)[axis] for at in (here, there))
        for line in range(first + 1, last):
            part = (line + 0.5 - here[axis]) / (there[axis] - here[axis])
            ground = along(lines[line], (here + part * (there - here))[1 - axis])
            if not ground - fall * part**2 <= low + part * (high - fall - low) + 1e-7:
                return False
    return True


def centres(problem):
    cells = np.moveaxis(np.indices(problem.desired.shape)[::-1], 0, -1) + 0.5
    return oracle.to_world(problem, cells)


def detections(problem, positions, types, headings):
    layers = oracle.detections(problem, positions, types)
    by_name, places = (
        {sensor_type.name: sensor_type for sensor_type in problem.sensor_types},
        centres(problem),
    )
    for layer, start, name, heading in zip(layers, positions, types, headings, strict=True):
        sensor_type = by_name[name]
        half = (sensor_type.field_of_view or problem.field_of_view or math.tau) / 2
        for cell in map(tuple, np.argwhere(layer)):
            end = places[cell]
            dx, dy = np.append(end - start, 0)[:2]
            off = abs(math.remainder(math.atan2(dy, dx) - heading, math.tau))
            layer[cell] *= (
                (off <= half + 1e-9 or math.hypot(dx, dy) < 1e-9 * problem.resolution)
                and (problem.obstacles is None or clear_of_walls(problem.obstacles, start, end))
                and (problem.elevation is None or clear_of_ground(problem, sensor_type, start, end))
            )
    return layers


def coverage(problem, positions, types, headings):
    return 1 - np.prod(1 - detections(problem, positions, types, headings), axis=0)


@st.composite
def problems(draw, sites=False):
    """Draw a small line or plane with any of walls, terrain and sectors, on grids of their own."""
    shape = draw(st.sampled_from([(9, 12), (12, 7), (5, 16), (1, 20), (20, 1), (25,)]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    resolution = draw(st.sampled_from([0.05, 1.0, 300.0]))
    place = {"resolution": resolution, "origin": rng.uniform(-50, 50, len(shape))}
    if len(shape) == 2:
        place["yaw"] = draw(st.sampled_from([0.0, 1.0]))
    grid = Field(np.zeros(shape), **place)

    def field(values):
        if draw(st.booleans()):
            return Field(values(shape), **place)
        scale = draw(st.sampled_from([0.19, 0.7, 2.3]))
        own = tuple(int((size + 1) / scale) + 1 for size in shape)
        corner = oracle.to_world(grid, rng.uniform(-1, 0.3, len(shape)))
        yaw = grid.yaw + (draw(st.sampled_from([0.0, 0.2, -0.4])) if len(shape) == 2 else 0)
        return Field(values(own), resolution=scale * resolution, origin=corner, yaw=yaw)

    def hills(own):
        heights = rng.random(own) * 3 - 20
        heights.flat[1:][rng.random(heights.size - 1) < draw(st.sampled_from([0, 0.04]))] = np.nan
        return heights

    options, second = {}, {}
    if draw(st.booleans()):
        options["obstacles"] = field(lambda own: rng.random(own) < rng.choice([0.02, 0.1, 0.3]))
    if draw(st.booleans()):
        options["elevation"] = field(hills)
        options["earth_radius"] = draw(st.sampled_from([None, 10 * resolution**2]))
        for mounts in options, second:
            for what in "sensor", "target":
                mounts |= draw(st.sampled_from([{}, {f"{what}_height": 1.5}, {f"{what}_z": -18}]))
    options["field_of_view"] = draw(st.sampled_from([None, 0.7, 4.0, math.tau]))
    second["field_of_view"] = draw(st.sampled_from([None, 2.0, math.tau]))
    if sites:
        options["sites"] = oracle.to_world(grid, rng.random((12, len(shape))) * shape[::-1])
    types = [SensorType("a"), SensorType("b", range_factor=1.7, **second)]
    return Problem(
        rng.random(shape),
        rng.uniform(2, 7, shape) * resolution * draw(st.sampled_from([1, 1, 1000])),
        draw(st.sampled_from([0.6, 1.0])),
        curve=draw(st.sampled_from(oracle.CURVES)),
        sensor_types=types[: draw(st.integers(1, 2))],
        **place,
        **options,
    )


@st.composite
def placements(draw, problem):
    """Draw positions anywhere, some on the grid's edge or just inside a cell's, with headings."""
    size = np.array(problem.desired.shape[::-1])
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    cells = rng.uniform(-0.1, 1.1, (draw(st.integers(1, 4)), len(size))) * size
    for row in cells:
        axis = rng.integers(len(size))
        hair = rng.choice([-1e-3, 1e-3])
        row[axis] = rng.choice([row[axis], np.rint(row[axis]) + hair, 0, size[axis]])
    names = [str(name) for name in rng.choice([t.name for t in problem.sensor_types], len(cells))]
    return oracle.to_world(problem, cells), names, rng.uniform(-9, 9, len(cells))
