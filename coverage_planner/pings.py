"""`pings_along` and `gate_tracks`: the tracks of tags that move along lines, or across them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .model import checks
from .model.errors import InputError
from .model.option import Option

PingInterval = float | tuple[float, float]

CROSSINGS = Option(
    2000,
    "The number of simulated crossings of each gate.",
    bounds=(1, 1_000_000),
    integer=True,
    group="tracks and points",
)
_MAX_PINGS = 20_000_000
# The multiples of these, modulo 1, fill a cube more evenly than random numbers do.
_IRRATIONALS = np.sqrt([2, 3, 5, 7])


def pings_along(
    line: ArrayLike, *, speed: float, ping_interval: PingInterval, seed: int = 0
) -> np.ndarray:
    """Return the places of the pings of a tag that follows a line. The first is at its start.

    Args:
        line: (M, n) positions in metres, x first.
        speed: The tag's speed, in metres per second.
        ping_interval: The seconds between pings, or the least and the most of a random delay.
        seed: The seed of the random delays.
    """
    corners = _checked_line(line, 1)
    seconds = _distances(corners) / checks.positive("speed", speed)
    return pings_between(corners, seconds, ping_interval, np.random.default_rng(seed))


def gate_tracks(
    line: ArrayLike,
    *,
    speed: float,
    ping_interval: PingInterval,
    length: float,
    crossings: int = CROSSINGS.default,
) -> list[np.ndarray]:
    """Return the tracks of tags that cross a line at a right angle, evenly spread along it.

    Each passes at any moment between two pings. So the mean of `Plan.track_coverage` is the share
    of all crossings that are detected. The same arguments always give the same tracks.

    Args:
        line: (M, 2) positions in metres: the gate, from bank to bank.
        speed: The tags' speed, in metres per second.
        ping_interval: The seconds between pings, or the least and the most of a random delay.
        length: How far each tag is followed, in metres, with the gate in the middle. Give twice
            the greatest distance at which a sensor detects. The last ping before the gate and the
            first after it are always kept.
        crossings: The number of tracks.
    """
    corners = _checked_line(line, 2)
    along = _distances(corners)
    if corners.shape[1] != 2 or along[-1] == 0:
        raise InputError("line", "must have two or more different positions, each of x and y")
    count, half = CROSSINGS.check("crossings", crossings), checks.positive("length", length) / 2
    least, most = checks.positive("speed", speed) * np.array(interval_limits(ping_interval))
    offsets = _offsets(count, least, most, half)
    at = (np.arange(count) + 0.5) * along[-1] / count
    legs = np.searchsorted(along, at, side="right") - 1
    directions = np.diff(corners, axis=0)[legs] / np.diff(along)[legs, None]
    middles = corners[legs] + directions * (at - along[legs])[:, None]
    normals = directions[:, ::-1] * (-1, 1)
    return [m + own[:, None] * n for m, own, n in zip(middles, offsets, normals, strict=True)]


def _offsets(count: int, least: float, most: float, half: float) -> list[np.ndarray]:
    """Return each crossing's pings as signed distances from the gate. Their gaps are uniform."""
    each_way = math.ceil(min(half / least, 2 * half / most + 8 * math.sqrt(half / most) + 8))
    _check_count(count * (2 * each_way + 2))
    even = (np.arange(1, count + 1) * _IRRATIONALS[:, None]) % 1
    # A long gap is more likely to hold the moment of crossing, in proportion to its length.
    across = np.sqrt(least**2 + even[0] * (most**2 - least**2))
    draws = np.random.default_rng(0).random((2, count, each_way))
    draws[:, :, 0] = even[2:]
    nearest = across * np.array([even[1], 1 - even[1]])
    before, after = np.cumsum(np.dstack([nearest, least + draws * (most - least)]), axis=2)
    offsets = np.hstack([-before[:, ::-1], after])
    kept = np.abs(offsets) <= half
    kept[:, each_way : each_way + 2] = True
    return [row[keep] for row, keep in zip(offsets, kept, strict=True)]


def pings_between(
    places: np.ndarray, seconds: np.ndarray, ping_interval: PingInterval, rng: np.random.Generator
) -> np.ndarray:
    """Return the pings of a tag that goes straight between places, at these rising times."""
    least, most = interval_limits(ping_interval)
    duration = (seconds[-1] - seconds[0]) * (1 + 1e-12)
    expected = 2 * duration / (least + most)
    _check_count(expected)
    gaps = rng.uniform(least, most, int(expected + 8 * math.sqrt(expected)) + 8)
    times = np.append(0, np.cumsum(gaps))
    times = seconds[0] + times[times <= duration]
    return np.column_stack([np.interp(times, seconds, axis) for axis in places.T])


def interval_limits(ping_interval: Any) -> tuple[float, float]:
    """Return the least and the most seconds between pings, or raise `InputError`."""
    is_pair = isinstance(ping_interval, tuple | list) or np.ndim(ping_interval) == 1
    ends = [
        checks.positive("ping_interval", each)
        for each in (ping_interval if is_pair else [ping_interval] * 2)
    ]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError("ping_interval", "must be one number, or the least and then the most")
    return ends[0], ends[1]


def _checked_line(line: ArrayLike, fewest: int) -> np.ndarray:
    shape = checks.real_array("line", line).shape
    if len(shape) != 2 or shape[0] < fewest or not 1 <= shape[1] <= 3:
        raise InputError("line", f"must be {fewest} or more rows of x and y, not the shape {shape}")
    return checks.points("line", line, shape[1], _MAX_PINGS)


def _distances(corners: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))


def _check_count(pings: float) -> None:
    if pings > _MAX_PINGS:
        raise InputError(
            "ping_interval",
            f"makes about {pings:,.0f} pings, and the limit is {_MAX_PINGS:,}; check it, and the "
            "speed or the times",
        )
