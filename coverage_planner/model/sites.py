"""The checks on listed sites, their costs and their footprints."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import checks, labels
from .errors import InputError
from .sensors import SensorType

MAX_FOOTPRINT_VALUES = 250_000_000


def checked_sites(
    sites: ArrayLike | None,
    costs: ArrayLike | None,
    footprints: ArrayLike | None,
    shape: tuple[int, ...],
    sensor_types: Sequence[SensorType],
) -> tuple[np.ndarray | None, np.ndarray | None, np.ndarray | None]:
    """Return read-only copies of the sites, their costs and their footprints."""
    if sites is None:
        for name, given in ("site_costs", costs), ("site_footprints", footprints):
            if given is not None:
                raise InputError(name, "needs sites")
        return None, None, None
    places = checks.points("sites", sites, len(shape), checks.MAX_SITES)
    if not len(places):
        raise InputError("sites", "holds no site; leave it out to allow any place")
    checked = (
        places,
        None if costs is None else _costs(costs, len(places)),
        None if footprints is None else _footprints(footprints, (len(places), *shape)),
    )
    if footprints is not None:
        for sensor_type in sensor_types:
            if sensor_type.range_factor != 1 or sensor_type.curve is not None:
                raise InputError(
                    "site_footprints",
                    f"replace range and curve, so the type {sensor_type.name!r} can set neither",
                )
    for array in checked:
        if array is not None:
            array.flags.writeable = False
    return checked


def _costs(given: ArrayLike, count: int) -> np.ndarray:
    costs = np.array(checks.real_array("site_costs", given), dtype=float)
    if costs.shape != (count,):
        raise InputError("site_costs", f"must have the shape ({count},), not {costs.shape}")
    checks.within("site_costs", costs, checks.MAX_LENGTH)
    return costs


def _footprints(given: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    labels.check_grid("site_footprints", given, skip=1)
    for each in given if isinstance(given, list | tuple) else ():
        labels.check_grid("site_footprints", each)
    stack = checks.real_array("site_footprints", given)
    if stack.shape != shape:
        raise InputError(
            "site_footprints",
            f"must have the shape {shape}, a grid like desired for each site, not {stack.shape}",
        )
    if math.prod(shape) > MAX_FOOTPRINT_VALUES:
        raise InputError(
            "site_footprints", f"has {stack.size:,} values; the limit is {MAX_FOOTPRINT_VALUES:,}"
        )
    checks.within("site_footprints", stack, 1)
    return np.array(stack, dtype=float, order="C")
