"""The share, detection by several sensors and tracks in plain NumPy, and random such problems."""

import inspect
import math

import numpy as np
import oracle
import sight_oracle
from hypothesis import strategies as st

from coverage_planner import Problem


def at_least(k, chances):
    """Return the probability that k or more of the independent events along axis 0 happen."""
    exactly = np.zeros((len(chances) + k + 1, *chances.shape[1:]))
    exactly[0] = 1
    for p in chances:
        exactly = exactly * (1 - p) + np.roll(exactly, 1, axis=0) * p
    return exactly[k:].sum(axis=0)


def dop(positions, places, chances):
    """Return the dilution from the design matrix of a fix with an unknown time."""
    offsets = positions[:, None] - places
    units = offsets / np.maximum(np.linalg.norm(offsets, axis=2, keepdims=True), 1e-300)
    design = np.concatenate([units, np.ones((*chances.shape, 1))], axis=2)
    information = np.einsum("sp,spi,spj->pij", chances, design, design)
    result, fixes = np.full(len(places), np.inf), np.linalg.eigvalsh(information)[:, 0] > 1e-9
    inverse = np.linalg.inv(information[fixes])
    result[fixes] = np.sqrt(inverse[:, 0, 0] + inverse[:, 1, 1])
    return result


def hearing(problem, positions, types, headings, places):
    """Return [sensor, place]: the probability of hearing one ping."""
    by_name = {each.name: each for each in problem.sensor_types}
    chances = np.zeros((len(positions), len(places)))
    for row, start, name, heading in zip(chances, positions, types, headings, strict=True):
        sensor_type, cell = by_name[name], oracle.cell_under(problem, start)
        reach = problem.sensor_range[cell] * sensor_type.range_factor
        knots, values = (problem.curve if sensor_type.curve is None else sensor_type.curve).T
        if reach > 0:
            away = np.linalg.norm(places - start, axis=1)
            row[:] = np.interp(away, knots * reach, values)
            row[away > knots[-1] * reach + 1e-9 * problem.resolution] = 0
            row *= min(problem.detection[cell] * sensor_type.detection_factor, 1)
        half = (sensor_type.field_of_view or problem.field_of_view or math.tau) / 2
        walls, ground = problem.obstacles, problem.elevation
        for column in np.flatnonzero(row) if walls or ground or half < math.pi else ():
            end = places[column]
            dx, dy = np.append(end - start, 0)[:2]
            off = abs(math.remainder(math.atan2(dy, dx) - heading, math.tau))
            row[column] *= (
                (off <= half + 1e-9 or math.hypot(dx, dy) < 1e-9 * problem.resolution)
                and (walls is None or sight_oracle.clear_of_walls(walls, start, end))
                and (
                    ground is None or sight_oracle.clear_of_ground(problem, sensor_type, start, end)
                )
            )
    return chances


def cell_coverage(problem, positions, types, headings):
    places = sight_oracle.centres(problem).reshape(-1, problem.desired.ndim)
    chances = hearing(problem, positions, types, headings, places)
    covered = at_least(problem.min_detections, chances)
    if problem.max_dop:
        plane = np.array(problem.desired.shape[::-1]) > 1
        points = (oracle.to_cells(problem, each)[:, plane] for each in (positions, places))
        covered *= dop(*points, chances) <= problem.max_dop
    return covered.reshape(problem.desired.shape)


def track_coverage(problem, positions, types, headings):
    chances = hearing(problem, positions, types, headings, np.vstack(problem.tracks))
    ends = np.cumsum([len(track) for track in problem.tracks])[:-1]
    each = [at_least(problem.min_pings, part.T) for part in np.split(chances, ends, axis=1)]
    return at_least(problem.min_detections, np.transpose(each))


def track_demand(problem):
    """Return each track's level and weight, where nothing blocks."""
    rows = []
    for track in problem.tracks:
        cells = oracle.to_cells(problem, track)
        on_grid = ((cells >= 0) & (cells <= problem.desired.shape[::-1])).all(axis=1)
        under = [oracle.cell_under(problem, ping) for ping in track[on_grid]]
        pairs = [(problem.desired[cell], problem.importance[cell]) for cell in under]
        pairs = [pair for pair in pairs if not np.isnan(pair[0])]
        rows.append(np.mean(pairs, axis=0) if pairs else (np.nan, 0))
    levels, weights = np.transpose(rows)
    return levels, weights * (1 if problem.track_weights is None else problem.track_weights)


def error(objective, achieved, levels, weights):
    counts = ~np.isnan(levels) & (weights > 0)
    if not counts.any():
        return 0.0
    gap = (levels - achieved)[counts]
    if objective == "share":
        return np.average(gap >= 1e-9, weights=weights[counts])
    gap = np.maximum(gap, 0) if objective == "at_least" else gap
    return math.sqrt(np.average(gap**2, weights=weights[counts]))


def changed(problem, **changes):
    """Return a problem with some of its arguments replaced."""
    names = inspect.signature(Problem).parameters
    return Problem(**{name: getattr(problem, name) for name in names} | changes)


@st.composite
def problems(draw, plain, *, tracks=None):
    """Draw one of the `plain` problems, with a need for several detections, a fix, or tracks."""
    problem, rng = draw(plain), np.random.default_rng(draw(st.integers(0, 2**32)))
    size = np.array(problem.desired.shape[::-1])
    goals = {"min_detections": draw(st.sampled_from([2, 1, 3, 5]))}
    if draw(st.booleans()) if tracks is None else tracks:
        count = draw(st.sampled_from([25, 6, 1]))
        walks = [
            rng.uniform(-0.1, 1.1, len(size)) * size
            + np.cumsum(rng.normal(size=(rng.choice([1, 2, 7]), len(size))), axis=0) * (size > 1)
            for _ in range(count)
        ]
        goals["tracks"] = [oracle.to_world(problem, walk) for walk in walks]
        goals["track_weights"] = rng.choice([0, 1, 7.5], count) if draw(st.booleans()) else None
        goals["min_pings"] = draw(st.sampled_from([1, 2, 3]))
    elif (size > 1).sum() == 2:
        goals["max_dop"] = draw(st.sampled_from([2.5, None, 30]))
    return changed(problem, **goals)
