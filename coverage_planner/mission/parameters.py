"""The planner's parameters: each one's default, bounds and meaning. No ROS in here."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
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
from ..model.sensors import DEFAULT_CURVE, DEFAULT_TYPE, SensorType, checked_types, curve_table

DESIRED, RANGE, DETECTION = "desired_coverage", "sensor_range", "detection_probability"
KEEPOUT, IMPORTANCE, DEPLOYED = "keepout_mask", "importance", "deployed_sensors"
GRIDS = (DESIRED, RANGE, DETECTION, KEEPOUT, IMPORTANCE)
REFINE_METHODS = tuple(method for method in METHODS if method != "sample")
_FAR = 1e6
_HOUR = 3600.0


@dataclass(frozen=True)
class Spec:
    """One parameter. Its type is its default's."""

    default: Any
    description: str
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    replans: bool = True
    read_only: bool = False
    or_number: bool = False  # text for which a number will do

    def check(self, name: str, value: Any) -> Any:
        """Return `value` in the parameter's type, or raise `InputError`."""
        kind = type(self.default)
        if self.bounds:
            number = checks.number(name, value, *self.bounds)
            if kind is int and number != int(number):
                raise InputError(name, f"must be a whole number, not {value}")
            return kind(value)
        if self.or_number and type(value) in (int, float):
            return str(value)
        if kind is tuple:
            listed = isinstance(value, Sequence) and not isinstance(value, str)
            if not listed or not all(isinstance(item, str) for item in value):
                raise InputError(name, f"must be a list of names, not {value!r}")
            return tuple(self._chosen(name, item) for item in value if item)
        if not isinstance(value, kind):
            raise InputError(
                name, f"must be {'text' if kind is str else 'true or false'}, not {value!r}"
            )
        return self._chosen(name, value)

    def _chosen(self, name: str, value: Any) -> Any:
        return checks.choice(name, value, self.choices) if self.choices else value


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
    "wait_for": Spec(
        (DESIRED,), "Inputs without which there is no plan.", choices=(*GRIDS, DEPLOYED)
    ),
    "replan_time_limit": Spec(2.0, "The most seconds that a replan may search.", (0.001, _HOUR)),
    "refine_method": Spec("memetic", "How to refine.", choices=REFINE_METHODS, replans=False),
    "refine_time_limit": Spec(
        2.0, "Seconds that a refinement may take.", (0.001, _HOUR), replans=False
    ),
    "max_time_limit": Spec(
        300.0, "The most seconds that a request may ask for.", (0.001, _HOUR), replans=False
    ),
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

    def changed(self, values: Mapping[str, Any]) -> Parameters:
        """Return the parameters with new values, or raise `InputError`."""
        checked = {name: self.specs[name].check(name, value) for name, value in values.items()}
        result = replace(self, values={**self.values, **checked})
        curve_table("curve", result["curve"])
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
            )
            for name in self["sensor_types"]
        ] or None

    @property
    def stock(self) -> dict[str, int]:
        """The whole stock, by type."""
        by_type = {name: self[f"{name}.count"] for name in self["sensor_types"]}
        return by_type or {DEFAULT_TYPE: self["sensor_count"]}
