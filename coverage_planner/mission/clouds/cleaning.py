"""Removes the points of a cloud that are not on the ground, and says how many."""

import numpy as np

from ...model.warning_log import WarningLog

_NEIGHBOURS = 8
# At most this many points, and this share, are strays at each end of an axis.
_MAX_STRAYS, _MAX_STRAY_SHARE = 100, 0.05


def without_no_returns(topic: str, points: np.ndarray, warnings: WarningLog) -> np.ndarray:
    """Leave out the points that drivers send for no return: those not finite, and (0, 0, 0).

    A point that has a position and no height marks ground that is unknown, and gets no warning.
    """
    finite, zero = np.isfinite(points), ~points.any(axis=1)
    kept = finite.all(axis=1) & ~zero
    if zero.any() and _passes_through_origin(points[kept]):
        kept[zero.argmax()] = True
    if count := int((~kept & (zero | ~finite[:, :2].all(axis=1))).sum()):
        warnings.add(
            f"{count:,} points of {topic} are at (0, 0, 0) or not finite, which means no return, "
            "and are left out."
        )
    return points[kept]


def _passes_through_origin(points: np.ndarray) -> bool:
    """Return whether (0, 0, 0) fits the ground round it, and no other point is in its place."""
    if len(points) <= _NEIGHBOURS:
        return True
    distances = np.hypot(points[:, 0], points[:, 1])
    rows = np.argpartition(distances, _NEIGHBOURS)[:_NEIGHBOURS]
    heights, gaps = points[rows, 2], distances[rows]
    spread = np.ptp(heights)
    return bool(gaps.min() > gaps.max() / 10 and abs(np.median(heights)) <= 2 * spread)


def without_strays(topic: str, points: np.ndarray, warnings: WarningLog) -> np.ndarray:
    """Leave out a few points that lie beyond a gap as wide as the rest of the cloud."""
    most = min(_MAX_STRAYS, int(_MAX_STRAY_SHARE * len(points)))
    if not most:
        return points
    parted = np.partition(points, [most, -most - 1], axis=0)
    lowest, highest = np.sort(parted[: most + 1], axis=0), np.sort(parted[-most - 1 :], axis=0)
    width = (highest[0] - lowest[-1]).max()
    if not (highest[0] - lowest[-1])[:2].any():
        return points
    high, low = _last_before_gap(highest, width), _last_before_gap(lowest[::-1], width)
    kept = ((points >= low) & (points <= high)).all(axis=1)
    if not kept.all():
        x, y, z = points[kept.argmin()]
        warnings.add(
            f"{len(points) - kept.sum():,} points of {topic} lie far from all the others, and are "
            f"left out. The first is at ({x:.6g}, {y:.6g}, {z:.6g})."
        )
    return points[kept]


def _last_before_gap(outward: np.ndarray, width: float) -> np.ndarray:
    """Return the last value of each sorted column before a step of more than `width`."""
    steps = (np.abs(np.diff(outward, axis=0)) <= width).cumprod(axis=0).sum(axis=0)
    return outward[steps, np.arange(outward.shape[1])]
