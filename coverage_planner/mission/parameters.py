"""The planner's parameters: each one's default, bounds and meaning. No ROS in here."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..model import checks
from ..model.errors import InputError
from ..model.options import (
    MAX_MOVE_COST,
    MAX_SEED,
    METHODS,
    OBJECTIVES,
    Options,
)
from ..model.problem import DEFAULT_KEEPOUT_THRESHOLD
from ..model.sensors import (
    DEFAULT_CURVE,
    DEFAULT_TYPE,
    SensorType,
    checked_height,
    checked_types,
    curve_table,
)
from .spec import Spec
from .topics import DEPLOYED, DESIRED, INPUTS, KEEPOUT, MASKS, OBSTACLES

REFINE_METHODS = tuple(method for method in METHODS if method != "sample")
_FAR = 1e6
_HOUR = 3600.0

# Of the node, and of each type, where "" takes the node's.
_SIGHT_SPECS = {
    "field_of_view": Spec("", "The full angle that a sensor sees, in radians.", (1e-6, math.tau)),
    "sensor_height": Spec("", "Metres from the ground up to a sensor.", (0, _FAR)),
    "target_height": Spec("", "Metres from the ground up to what is detected.", (0, _FAR)),
    "sensor_z": Spec("", "A sensor's fixed elevation, in place of its height.", (-_FAR, _FAR)),
    "target_z": Spec("", "The same for what is detected.", (-_FAR, _FAR)),
}
SPECS = {
    "sensor_count": Spec(
        20, "The whole stock, deployed sensors included.", (0, checks.MAX_SENSORS)
    ),
    "method": Spec(Options.method, "How to replan when an input changes.", choices=METHODS),
    "objective": Spec(
        Options.objective,
        "Whether too much coverage counts as error, or only too little.",
        choices=OBJECTIVES,
    ),
    "seed": Spec(0, "Seeds the searching methods.", (0, MAX_SEED)),
    "min_spacing": Spec(0.0, "The least metres from a target to any other sensor.", (0, _FAR)),
    "move_cost": Spec(
        Options.move_cost,
        "The share of a sensor's worth that moving a target must gain in a replan.",
        (0, MAX_MOVE_COST),
    ),
    "range_base": Spec(0.0, "Metres of range at the value 0 of sensor_range.", (0, _FAR)),
    "range_multiplier": Spec(0.1, "Metres of range for each step of sensor_range.", (-_FAR, _FAR)),
    "default_range": Spec(
        1.0, "Metres of range where sensor_range is absent or unknown.", (0, _FAR)
    ),
    "default_detection": Spec(
        0.5, "The probability where detection_probability is absent or unknown.", (0, 1)
    ),
    "curve": Spec(
        DEFAULT_CURVE,
        "How detection fades: disc, linear, gaussian or a table like 0:1, 0.5:0.9, 1:0.",
    ),
    "keepout_threshold": Spec(
        DEFAULT_KEEPOUT_THRESHOLD, "The least value of keepout_mask that bars a cell.", (1, 100)
    ),
    "keepout_unknown": Spec(True, "Whether unknown cells of keepout_mask are barred."),
    "desired_level": Spec(
        0.9, "The probability wanted on area_map. At 0, desired_coverage is waited for.", (0, 1)
    ),
    "occupied_threshold": Spec(
        DEFAULT_KEEPOUT_THRESHOLD,
        "The least value of area_map and obstacle_map that is occupied.",
        (1, 100),
    ),
    "obstacle_unknown": Spec(True, "Whether unknown cells of obstacle_map are obstacles."),
    "remember": Spec(
        ("",),
        "Masks whose barred cells are kept when the grid moves on.",
        choices=(KEEPOUT, OBSTACLES),
        read_only=True,
    ),
    **_SIGHT_SPECS,
    "earth_radius": Spec("", "Metres. With it, the ground curves away.", (1000, 1e9)),
    "elevation_resolution": Spec(
        0.0, "The cell size at which elevation is gridded. 0 chooses.", (0, _FAR), read_only=True
    ),
    "budget": Spec(
        "", "In place of the counts: what all sensors may cost, deployed ones included.", (0, 1e12)
    ),
    "route_avoids": Spec((OBSTACLES,), "Masks that the vehicle stays out of.", choices=MASKS),
    "clearance": Spec(0.0, "Metres that the vehicle keeps from those masks.", (0, _FAR)),
    "skip_radius": Spec(
        0.0,
        "Metres barred round a skipped target. 0 takes a quarter of its range.",
        (0, _FAR),
        replans=False,
    ),
    "change_tolerance": Spec(
        0.01, "The share of a range that an input must move to cause a replan.", (0, 1)
    ),
    "wait_for": Spec((DESIRED,), "Inputs without which there is no plan.", choices=INPUTS),
    "replan_time_limit": Spec(2.0, "The most seconds that a replan may search.", (0.001, _HOUR)),
    "refine_method": Spec("memetic", "How to refine.", choices=REFINE_METHODS, replans=False),
    "refine_time_limit": Spec(
        2.0, "Seconds that a refinement may take.", (0.001, _HOUR), replans=False
    ),
    "max_time_limit": Spec(
        300.0, "The most seconds that a request may ask for.", (0.001, _HOUR), replans=False
    ),
    "state_file": Spec("", "Where the mission is kept, to outlive a restart.", read_only=True),
    "lifecycle": Spec(False, "Whether to wait for a lifecycle manager.", read_only=True),
    "sensor_types": Spec(
        ("",),
        "Names of the types in a mixed stock. Their counts replace sensor_count.",
        read_only=True,
    ),
}
# Declared as NAME.count and so on, for each name in sensor_types.
TYPE_SPECS = {
    "count": Spec(0, "The whole stock of this type.", (0, checks.MAX_SENSORS)),
    "range_factor": Spec(SensorType.range_factor, "Multiplies the range.", (1e-6, _FAR)),
    "detection_factor": Spec(
        SensorType.detection_factor, "Multiplies the detection.", (1e-6, _FAR)
    ),
    "curve": Spec("", "As the parameter curve, which it takes if empty."),
    "cost": Spec("", "What one costs, on top of its site's cost.", (0, 1e12)),
    **_SIGHT_SPECS,
}


def specs_for(sensor_types: Any) -> dict[str, Spec]:
    """Return every parameter of a node with these types."""
    names = SPECS["sensor_types"].check("sensor_types", sensor_types)
    for name in names:
        if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name):
            raise InputError("sensor_types", f"{name!r} must be letters, digits and underscores")
    return SPECS | {f"{name}.{key}": spec for name in names for key, spec in TYPE_SPECS.items()}


@dataclass(frozen=True)
class Parameters:
    """Checked values of all the parameters, read as `parameters["name"]`."""

    specs: Mapping[str, Spec]
    values: Mapping[str, Any]

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Parameters:
        """Return the defaults, changed by `values`."""
        specs = specs_for(values.get("sensor_types", ()))
        return cls(specs, {}).changed(
            {name: spec.default for name, spec in specs.items()} | dict(values)
        )

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def optional(self, name: str) -> float | None:
        """Return a number that may be left empty."""
        return None if self[name] == "" else self[name]

    def sight(self, prefix: str = "") -> dict[str, Any]:
        """Return the heights and the field of view that are set, as the library's keywords."""
        return {key: self[prefix + key] for key in _SIGHT_SPECS if self[prefix + key] != ""}

    def overridden(self, values: Mapping[str, Any]) -> Parameters:
        """Return the parameters of a what-if question, which may change the types too."""
        specs = specs_for(values.get("sensor_types", self["sensor_types"]))
        for name in values:
            if name not in specs:
                raise InputError(name, "is not a parameter")
            if name in ("max_time_limit", "state_file", "lifecycle", "remember"):
                raise InputError(name, "is the node's own, and no question can change it")
        return Parameters.of({k: v for k, v in self.values.items() if k in specs} | dict(values))

    def changed(self, values: Mapping[str, Any]) -> Parameters:
        """Return the parameters with new values, or raise `InputError`."""
        checked = {name: self.specs[name].check(name, value) for name, value in values.items()}
        result = replace(self, values={**self.values, **checked})
        curve_table("curve", result["curve"])
        for what in "sensor", "target":
            checked_height(what, result.optional(f"{what}_height"), result.optional(f"{what}_z"))
        checked_types(result.sensor_types)
        checks.whole("the whole stock", sum(result.stock.values()), checks.MAX_SENSORS)
        return result

    def plans_like(self, other: Parameters) -> bool:
        """Whether both give the same plans."""
        return all(self[name] == other[name] for name, spec in self.specs.items() if spec.replans)

    def time_limit(self, asked: float, default: str) -> float:
        """Return the seconds that a request asks for, or for 0 those of the parameter `default`."""
        return (
            checks.positive("time_limit", asked, self["max_time_limit"]) if asked else self[default]
        )

    @property
    def sensor_types(self) -> list[SensorType] | None:
        """The types of a mixed stock, or None for plain sensors."""
        return [
            SensorType(
                name,
                range_factor=self[f"{name}.range_factor"],
                detection_factor=self[f"{name}.detection_factor"],
                curve=self[f"{name}.curve"] or None,
                cost=self.optional(f"{name}.cost"),
                **self.sight(f"{name}."),
            )
            for name in self["sensor_types"]
        ] or None

    @property
    def directional(self) -> bool:
        """Whether any type faces a direction."""
        own = [self.optional(f"{name}.field_of_view") for name in self["sensor_types"]] or [None]
        return any((a or self.optional("field_of_view") or math.tau) < math.tau for a in own)

    @property
    def deployed_topics(self) -> dict[str, str]:
        """The type that each topic of deployed sensors carries."""
        first, *others = self.stock
        return {DEPLOYED: first} | {f"{DEPLOYED}/{name}": name for name in others}

    @property
    def stock(self) -> dict[str, int]:
        """The whole stock, by type."""
        by_type = {name: self[f"{name}.count"] for name in self["sensor_types"]}
        return by_type or {DEFAULT_TYPE: self["sensor_count"]}
