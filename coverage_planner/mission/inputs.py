"""What the planner has been told, as one unchanging value. No ROS in here."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of
from ..model.options import Options
from ..model.placement import Placement
from ..model.problem import Problem
from .parameters import DEPLOYED, DESIRED, DETECTION, IMPORTANCE, KEEPOUT, RANGE, Parameters


@dataclass(frozen=True, eq=False)
class Layer:
    """A grid of values from -1 to 100. `info` is the message's geometry, kept to be sent back."""

    cells: Field
    frame: str
    height: float = 0.0
    info: Any = None
    _decoded: dict[object, Field] = field(default_factory=dict, repr=False)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Layer)
            and (self.frame, self.height) == (other.frame, other.height)
            and grid_of(self.cells) == grid_of(other.cells)
            and np.array_equal(self.cells.values, other.cells.values)
        )

    def decoded(self, scale: tuple[float, float] | None = None) -> Field:
        """Return percent as fractions, or with a scale base + value * multiplier; NaN for -1.

        The last answer is kept, since most replans change one grid and leave the rest.
        """
        if (known := self._decoded.get(scale)) is not None:
            return known
        raw = self.cells.values
        values = raw / 100 if scale is None else raw * scale[1]
        if scale is not None:
            values += scale[0]
            if scale[1] < 0:
                np.maximum(values, 0, out=values)
        if raw.min() < 0:
            values[raw < 0] = np.nan
        values.flags.writeable = False
        self._decoded.clear()
        self._decoded[scale] = result = field_on(grid_of(self.cells), values)
        return result


@dataclass(frozen=True, eq=False)
class Sensors:
    """(N, 2) positions of sensors of one type."""

    positions: np.ndarray
    frame: str

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sensors) and np.array_equal(self.positions, other.positions)


def frames_differ(one: str, other: str) -> bool:
    """Whether two frames are both named, and not the same."""
    return bool(one and other) and one.lstrip("/") != other.lstrip("/")


def deployed_topics(parameters: Parameters) -> dict[str, str]:
    """Return the type that each topic of deployed sensors carries."""
    first, *others = parameters.stock
    return {DEPLOYED: first} | {f"{DEPLOYED}/{name}": name for name in others}


@dataclass(frozen=True, eq=False)
class Inputs:
    """The parameters, and the last good message of each topic."""

    parameters: Parameters
    grids: Mapping[str, Layer] = field(default_factory=dict)
    sensors: Mapping[str, Sensors] = field(default_factory=dict)

    @property
    def frame(self) -> str:
        """The plan's frame."""
        return self.grids[DESIRED].frame if DESIRED in self.grids else ""

    @property
    def missing(self) -> list[str]:
        """The topics that planning waits for."""
        wanted = dict.fromkeys([DESIRED, *self.parameters["wait_for"]])
        return [topic for topic in wanted if topic not in self.grids and topic not in self.sensors]

    def given(self, topic: str, content: Layer | Sensors) -> tuple[Inputs, list[InputError]]:
        """Return the inputs with a new message, and the errors of earlier ones that it rules out.

        A message in another frame is refused. The first desired grid sets the frame, so what came
        before it in another is dropped.
        """
        held: dict[str, Layer | Sensors] = {**self.grids, **self.sensors}
        frame = content.frame if topic == DESIRED else self.frame
        strays = [
            InputError(name, f"is in the frame '{item.frame}', but the plan is in '{frame}'")
            for name, item in (held | {topic: content}).items()
            if frames_differ(item.frame, frame)
        ]
        if strays and DESIRED in held:
            if topic != DESIRED:
                raise strays[0]
            other = held[strays[0].field].frame
            raise InputError(
                topic, f"is in the frame '{frame}', but {strays[0].field} is in '{other}'"
            )
        if topic in held and held[topic] == content:
            return self, []
        held[topic] = content
        for stray in strays:
            del held[stray.field]
        grids = {name: item for name, item in held.items() if isinstance(item, Layer)}
        sensors = {name: item for name, item in held.items() if isinstance(item, Sensors)}
        return replace(self, grids=grids, sensors=sensors), strays

    def keepout(self) -> Field | None:
        """Return the barred cells of the mask."""
        if KEEPOUT not in self.grids:
            return None
        cells = self.grids[KEEPOUT].cells
        barred = cells.values >= self.parameters["keepout_threshold"]
        if self.parameters["keepout_unknown"]:
            barred |= cells.values < 0
        return field_on(grid_of(cells), barred)

    def problem(self) -> Problem:
        """Return the problem, on the desired grid."""
        parameters = self.parameters

        def layer(
            topic: str, default: float, scale: tuple[float, float] | None = None
        ) -> Field | float:
            return self.grids[topic].decoded(scale) if topic in self.grids else default

        metres = parameters["range_base"], parameters["range_multiplier"]
        return Problem.from_fields(
            self.grids[DESIRED].decoded(),
            layer(RANGE, parameters["default_range"], metres),
            layer(DETECTION, parameters["default_detection"]),
            importance=layer(IMPORTANCE, 1.0),
            default_range=parameters["default_range"],
            default_detection=parameters["default_detection"],
            keepout=self.keepout(),
            curve=parameters["curve"],
            sensor_types=parameters.sensor_types,
        )

    def deployed(self) -> tuple[np.ndarray, list[str]]:
        """Return the position and type of every sensor in the field."""
        positions, types = [np.empty((0, 2))], []
        for topic, name in deployed_topics(self.parameters).items():
            if topic in self.sensors:
                positions.append(self.sensors[topic].positions)
                types += [name] * len(positions[-1])
        return np.vstack(positions), types

    def options(self) -> Options:
        """Return how to replan and score."""
        parameters = self.parameters
        return Options(
            method=parameters["method"],
            seed=parameters["seed"],
            time_limit=parameters["replan_time_limit"],
            objective=parameters["objective"],
            deployed=Placement(*self.deployed()),
            move_cost=parameters["move_cost"],
            min_spacing=parameters["min_spacing"],
        )

    def left(self) -> dict[str, int]:
        """Return the stock that is not deployed, by type."""
        types = self.deployed()[1]
        stock = self.parameters.stock
        return {name: max(count - types.count(name), 0) for name, count in stock.items()}
