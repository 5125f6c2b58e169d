"""Declares the planner's parameters, and checks their values."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib.util import find_spec
from typing import Any

from ...model import checks
from ...model.errors import InputError
from ...model.option import NOT_NEGATIVE, Option, declared, pick
from ...model.problem_options import (
    CLEARANCE,
    DEFAULT_DETECTION,
    DEFAULT_RANGE,
    KEEPOUT_THRESHOLD,
    ProblemOptions,
)
from ...model.sensors import DEFAULT_TYPE, SensorType, checked_types, curve_table
from ...solvers.methods import SEARCH_METHODS
from ...solvers.options import SHARE, Options
from .topics import DEPLOYED, DESIRED, INPUTS, KEEPOUT, MASKS, OBSTACLES
from .values import Numbers, from_ros, ros_default
from .vehicles import FLEET_PARAMETERS, POSITION, VEHICLE_PARAMETERS, VehicleOptions

_metres = partial(Option, bounds=(0, 1e6), unit="metres")
_seconds = partial(Option, bounds=(0.001, 3600), unit="seconds")
_count = partial(Option, bounds=(0, checks.MAX_SENSORS), integer=True)

PARAMETERS = {
    "sensor_count": _count(20, "The stock: all sensors of the mission, deployed ones included."),
    "replace_lost": Option(
        True,
        "Whether a lost sensor is replaced by a spare. If not, it stays spent from the stock and "
        "the budget.",
        read_only=True,
    ),
    # The node has its own time limits, and proves no bounds.
    **{name: o for name, o in declared(Options).items() if name not in ("time_limit", "bound")},
    "budget": replace(
        declared(Options)["budget"],
        help="The most that all sensors may cost, deployed ones included, in place of the counts.",
    ),
    **declared(ProblemOptions),
    # A radius below 1,000 is most likely in kilometres.
    "earth_radius": replace(declared(ProblemOptions)["earth_radius"], bounds=(1000, 1e9)),
    "range_base": _metres(0.0, "The range for which the value 0 in sensor_range stands."),
    "range_multiplier": _metres(
        0.1, "The range that each step of sensor_range adds.", bounds=(-1e6, 1e6)
    ),
    "default_range": replace(DEFAULT_RANGE, default=1.0),
    "default_detection": replace(DEFAULT_DETECTION, default=0.5),
    "keepout_threshold": KEEPOUT_THRESHOLD,
    "keepout_unknown": Option(True, "Whether unknown cells of keepout_mask are keep-outs."),
    "desired_level": Option(
        0.9,
        "The coverage that is desired on area_map. At 0, the node waits for desired_coverage.",
        bounds=(0, 1),
    ),
    "occupied_threshold": replace(
        KEEPOUT_THRESHOLD, help="The least value of area_map and obstacle_map that is occupied."
    ),
    "obstacle_unknown": Option(True, "Whether unknown cells of obstacle_map are obstacles."),
    "remember": Option(
        (),
        "The masks whose occupied cells are remembered when a rolling grid moves on.",
        choices=(KEEPOUT, OBSTACLES),
        repeated=True,
        read_only=True,
    ),
    "elevation_resolution": _metres(
        0.0, "The cell size at which elevation is gridded. At 0, the node chooses.", read_only=True
    ),
    "route_avoids": Option(
        (OBSTACLES,), "The masks that the vehicle stays out of.", choices=MASKS, repeated=True
    ),
    "clearance": CLEARANCE,
    **VEHICLE_PARAMETERS,
    "vehicles": Option((), "The names of the vehicles of a fleet.", repeated=True, read_only=True),
    "base": Numbers(
        None, "The radio base, which every sensor must reach.", unit="metres", parts=POSITION
    ),
    "link_margin": _metres(
        0.0,
        "How much shorter than link_range a planned hop is, so that a drop may miss.",
        bounds=NOT_NEGATIVE,
    ),
    "datum": Numbers(
        None,
        "The latitude and longitude of the plan frame's origin, and the yaw of its x axis in "
        "radians from east.",
        parts={"latitude": (-90, 90), "longitude": (-360, 360), "yaw": (-math.tau, math.tau)},
    ),
    "use_local_cartesian": Option(
        False, "Whether the frame at datum is a tangent plane. If not, it has UTM's metres."
    ),
    "skip_radius": _metres(
        0.0,
        "The radius that is kept free round a skipped target. At 0, it is a quarter of the range.",
        replans=False,
    ),
    "change_tolerance": Option(
        0.01, "The share of a range that an input must move to cause a replan.", bounds=(0, 1)
    ),
    "wait_for": Option(
        (DESIRED,), "The inputs that must arrive before planning.", choices=INPUTS, repeated=True
    ),
    "replan_time_limit": _seconds(2.0, "The longest that a replan may search."),
    "refine_method": Option(
        "memetic", "How to refine a plan.", choices=tuple(SEARCH_METHODS), replans=False
    ),
    "refine_time_limit": _seconds(2.0, "The time that a refinement may take.", replans=False),
    "share": replace(
        SHARE,
        help="The share of the area or the tracks for which ~/size sizes, if it gets no shortfall.",
        replans=False,
    ),
    "max_time_limit": _seconds(300.0, "The most time that a request may ask for.", replans=False),
    "state_file": Option("", "The file that keeps the mission over a restart.", read_only=True),
    "lifecycle": Option(False, "Whether to wait for a lifecycle manager.", read_only=True),
    "sensor_types": Option(
        (),
        "The names of several sensor types. Their counts replace sensor_count.",
        repeated=True,
        read_only=True,
    ),
}
# These are declared as NAME.count and so on, for each name in sensor_types.
TYPE_PARAMETERS = {
    "count": _count(0, "The stock of this type, deployed sensors included."),
    **declared(SensorType),
}


def declarations_for(values: Mapping[str, Any]) -> dict[str, Option]:
    """Return the declaration of every parameter of a node with these sensor types and vehicles."""
    declarations = dict(PARAMETERS)
    for listing, options in ("sensor_types", TYPE_PARAMETERS), ("vehicles", FLEET_PARAMETERS):
        names = from_ros(PARAMETERS[listing], listing, values.get(listing, ()))
        for name in names:
            if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name):
                raise InputError(listing, f"{name!r} may hold only letters, digits and _")
            declarations |= {f"{name}.{key}": option for key, option in options.items()}
        if listing == "vehicles" and len(set(names)) < len(names):
            raise InputError(listing, "holds a name twice")
    return declarations


@dataclass(frozen=True)
class Parameters:
    """Holds the checked values of all the parameters. Read one as `parameters["name"]`."""

    declarations: Mapping[str, Option]
    values: Mapping[str, Any]

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Parameters:
        """Return parameters that have these values, and the defaults for the rest."""
        declarations = declarations_for(values)
        defaults = {name: ros_default(option) for name, option in declarations.items()}
        return cls(declarations, {}).with_values(defaults | dict(values))

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def with_what_if_values(self, values: Mapping[str, Any]) -> Parameters:
        """Return the parameters for a what-if request, which may also change the sensor types."""
        declarations = declarations_for({**self.values, **values})
        for name in values:
            if name not in declarations:
                raise InputError(name, "is not a parameter of the planner")
            if name in ("max_time_limit", "state_file", "lifecycle", "remember"):
                raise InputError(name, "cannot be overridden in a request; set it on the node")
        kept = {name: value for name, value in self.values.items() if name in declarations}
        return Parameters.of(kept | dict(values))

    def with_values(self, values: Mapping[str, Any]) -> Parameters:
        """Return the parameters with new values, or raise `InputError`."""
        checked = {n: from_ros(self.declarations[n], n, value) for n, value in values.items()}
        result = replace(self, values={**self.values, **checked})
        curve_table("curve", result["curve"])
        ProblemOptions(**pick(ProblemOptions, result.values))
        checked_types(result.sensor_types)
        if result["datum"] is not None and find_spec("pyproj") is None:
            raise InputError("datum", "needs pyproj, which is not installed; install it")
        if result["link_range"] is not None and result["link_margin"] >= result["link_range"]:
            raise InputError("link_margin", "must be less than link_range")
        checks.whole("the whole stock", sum(result.stock.values()), checks.MAX_SENSORS)
        return result

    def gives_same_plans(self, other: Parameters) -> bool:
        """Return whether both agree on every parameter that affects a replan."""
        relevant = (name for name, option in self.declarations.items() if option.replans)
        return self is other or all(self[name] == other[name] for name in relevant)

    def time_limit(self, requested: float, default: str) -> float:
        """Return a request's time limit. If it is 0, return the parameter named `default`."""
        if not requested:
            return self[default]
        return checks.positive("time_limit", requested, self["max_time_limit"])

    @property
    def sensor_types(self) -> list[SensorType] | None:
        """The sensor types, or None if the parameter `sensor_types` names none."""
        return [
            SensorType(name, **{key: self[f"{name}.{key}"] for key in declared(SensorType)})
            for name in self["sensor_types"]
        ] or None

    @cached_property
    def fleet(self) -> dict[str, VehicleOptions]:
        """The vehicles whose trips are planned, by name. A single vehicle has the name ""."""

        def options(name: str) -> VehicleOptions:
            own = {key: self.values.get(f"{name}.{key}") for key in VEHICLE_PARAMETERS}
            return VehicleOptions(**{k: self[k] if v is None else v for k, v in own.items()})

        limited = any(self[key] for key in ("start", "max_distance", "capacity"))
        return {name: options(name) for name in self["vehicles"] or [""] * limited}

    @property
    def has_trips_or_links(self) -> bool:
        """Whether a target may be valid only because of where the others are."""
        return bool(self.fleet) or self["base"] is not None

    @cached_property
    def prices(self) -> dict[str, float]:
        """The cost of each sensor type that has one."""
        costs = {name: self[f"{name}.cost"] for name in self["sensor_types"]}
        return {name: cost for name, cost in costs.items() if cost is not None}

    @property
    def directional(self) -> bool:
        """Whether any sensor type has a limited field of view, so that headings matter."""
        own = [self[f"{name}.field_of_view"] for name in self["sensor_types"]] or [None]
        return any((a or self["field_of_view"] or math.tau) < math.tau for a in own)

    @property
    def deployed_topics(self) -> dict[str, str]:
        """The name of the sensor type that each `deployed_sensors` topic carries."""
        first, *others = self.stock
        return {DEPLOYED: first} | {f"{DEPLOYED}/{name}": name for name in others}

    @property
    def stock(self) -> dict[str, int]:
        """The number of sensors of each type that the mission has, deployed ones included."""
        by_type = {name: self[f"{name}.count"] for name in self["sensor_types"]}
        return by_type or {DEFAULT_TYPE: self["sensor_count"]}
