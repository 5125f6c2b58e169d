"""A vehicle that carries the sensors out, and the limits on its trips."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .errors import InputError
from .field import Field
from .option import POSITIVE, check_options, option
from .problem_options import CLEARANCE

MAX_VEHICLES = 1000


@dataclass(frozen=True, eq=False)
class Vehicle:
    """A vehicle, whose limits `plan` keeps.

    Attributes:
        start: Where each trip begins, in world coordinates. The vehicle reloads there.
        max_distance: The longest that one trip may be, in the unit of the positions. By default
            there is no limit.
        capacity: The most sensors that it carries on one trip. By default there is no limit.
        trips: The most trips that it makes. The default is one.
        returns: Whether its last trip ends at `start`, as by default. Earlier ones always do.
        avoid: A `Field` of booleans, or several: where it may not go. By default its legs are
            straight.
        clearance: How far it stays from those cells. The default is 0.
    """

    start: ArrayLike
    _: KW_ONLY
    max_distance: float | None = option(
        None, "The longest that one trip may be.", bounds=POSITIVE, unit="metres", group="the route"
    )
    capacity: int | None = option(
        None,
        "The most sensors that the vehicle carries on one trip.",
        bounds=(1, checks.MAX_SENSORS),
        integer=True,
        group="the route",
    )
    trips: int = option(
        1,
        "The most trips that the vehicle makes.",
        bounds=(1, checks.MAX_SENSORS),
        integer=True,
        group="the route",
    )
    returns: bool = option(True, "Whether the last trip ends at the start.", group="the route")
    avoid: Field | Sequence[Field] | None = None
    clearance: float = CLEARANCE.field()

    def __post_init__(self) -> None:
        check_options(self)
        object.__setattr__(self, "start", checked_point("start", self.start))
        if not isinstance(self.returns, bool | np.bool_):
            raise InputError("returns", f"must be True or False, not {self.returns!r}")
        for mask in self.masks:
            if not isinstance(mask, Field):
                raise InputError("avoid", f"must be a Field or several, not {type(mask).__name__}")

    @property
    def masks(self) -> tuple[Field, ...]:
        """The fields of `avoid`."""
        if isinstance(self.avoid, Sequence):
            return tuple(self.avoid)
        return () if self.avoid is None else (self.avoid,)


@dataclass(frozen=True, eq=False, kw_only=True)
class VehicleUnderway(Vehicle):
    """A vehicle in the middle of its first trip, which is planned even if it has no stop.

    That trip runs from `position`, within `distance_left` and with `load_left` sensors. Where
    either is None, the vehicle's own limit holds.
    """

    position: ArrayLike
    distance_left: float | None = None
    load_left: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "position", checked_point("position", self.position))


def checked_point(name: str, given: Any) -> np.ndarray:
    """Return one position as a read-only array of one to three coordinates."""
    point = checks.real_array(name, given)
    if point.ndim > 1 or not 1 <= point.size <= 3:
        raise InputError(name, f"must be one position, such as (x, y), not the shape {point.shape}")
    point = np.array(checks.points(name, point.reshape(1, -1), point.size)[0])
    point.flags.writeable = False
    return point


def checked_vehicles(given: Any) -> tuple[Vehicle, ...]:
    """Return the argument `vehicles` as a tuple."""
    if given is None:
        return ()
    vehicles = tuple(given) if isinstance(given, Sequence) else (given,)
    if not 1 <= len(vehicles) <= MAX_VEHICLES:
        raise InputError("vehicles", f"must hold 1 to {MAX_VEHICLES:,} vehicles, or be None")
    for each in vehicles:
        if not isinstance(each, Vehicle):
            raise InputError("vehicles", f"must be a Vehicle or several, not {type(each).__name__}")
    return vehicles
