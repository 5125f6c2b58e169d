"""The inputs of a study. Each declared field is a keyword of `load` and a flag."""

import numbers
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, replace
from datetime import date
from functools import partial
from typing import Any

from ..formats.in_memory import InMemory
from ..formats.missions.autopilot import MissionOptions
from ..formats.raster.units import metres_in
from ..formats.read_context import DATE_ORDERS, Condition, ReadContext, parse_columns
from ..formats.tables.quantities import typed_number
from ..formats.tables.titles import METRES_PER_UNIT
from ..model.errors import InputError
from ..model.option import ANY_NUMBER, NOT_NEGATIVE, POSITIVE, declared, option
from ..model.problem_options import (
    CLEARANCE,
    DEFAULT_DETECTION,
    DEFAULT_RANGE,
    KEEPOUT_THRESHOLD,
    ProblemOptions,
)
from ..model.sensors import SensorType
from ..model.vehicle import Vehicle
from ..model.warning_log import WarningLog
from ..pings import CROSSINGS, PingInterval

File = str | os.PathLike[str]
Files = File | Sequence[File] | None
NumberOrFile = File | float  # The number may also be text, such as "90%".

_field_option = partial(option, or_number=True, metavar="X", group="fields")
_files = partial(option, (), repeated=True, metavar="FILE", group="places")
_TRACKS = CROSSINGS.group
_unset = partial(option, None)
_metres = partial(option, unit="metres", bounds=ANY_NUMBER)
_table_option = partial(option, group="tables and layers")


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyOptions(MissionOptions, ProblemOptions):
    """The files, numbers and options that a user gives.

    `type_curves` maps the name of a sensor type to its curve, which may be a file. The starts of
    `vehicles` are read as `start` is.
    """

    desired: NumberOrFile = _field_option(
        MISSING, "The desired detection probability, such as 0.9 or 90%."
    )
    sensor_range: NumberOrFile | None = _field_option(None, "A sensor's range in metres.")
    detection: NumberOrFile | None = _field_option(None, "A sensor's detection probability.")
    importance: NumberOrFile = _field_option("1", "The weight of each place in the error.")
    background: Any = _field_option(None, "The desired level outside polygons.", metavar="LEVEL")
    units: str | None = _unset(
        "The unit of probabilities in files that do not say.",
        choices=("percent", "fraction"),
        group="fields",
    )
    range_base: float | None = _metres(None, "The range at a file's value 0.", group="fields")
    range_multiplier: float | None = _metres(
        None, "The range that each step of a file's value adds.", group="fields"
    )
    default_range: float = DEFAULT_RANGE.field()
    default_detection: float = DEFAULT_DETECTION.field()

    area: Files = _files("The area: a map's free cells, a raster's non-zero cells, or polygons.")
    exclude: Files = _files("Land and other places that are taken out of the area.")
    keepout: Files = _files("Places where no sensor may go, though coverage is wanted there.")
    keepout_threshold: int = KEEPOUT_THRESHOLD.field()
    buffer: float = _metres(
        0.0, "The margin added around keep-out shapes.", bounds=NOT_NEGATIVE, group="places"
    )
    obstacles: Files = _files("What blocks detection: a map's walls, a raster, or shapes.")
    elevation: Files = _unset(
        "The terrain or seabed, as a raster or points. Tiles are joined.",
        repeated=True,
        metavar="FILE",
        group="places",
    )
    height_unit: str | None = _unset(
        "The unit of the elevation's values, such as m, ft or fathom. It overrules the file.",
        metavar="UNIT",
        group="places",
    )
    nodata_elevation: float | None = _metres(
        None, "The elevation of cells that have no data, such as 0 for the sea.", group="places"
    )
    positive: str | None = _unset(
        "Whether the elevation holds heights (up) or depths (down).",
        choices=("up", "down"),
        group="places",
    )
    depth: str | tuple[float, float] | None = _unset(
        "Limits the area to a band of depth, in metres below 0.", metavar="MIN:MAX", group="places"
    )

    resolution: float | None = _metres(
        None, "The side of the plan's cells.", bounds=POSITIVE, group="the grid"
    )
    origin: Sequence[float] | None = _unset(
        "The outer corner of a matrix's first cell.", unit="metres", group="the grid"
    )
    north_up: bool = option(False, "A matrix's first row is its top row.", group="the grid")
    crs: str | None = _unset(
        "The coordinate system of files that name none, such as EPSG:32610. "
        "With local, GeoJSON is read as metres.",
        group="the grid",
    )

    sensor_types: Sequence[SensorType] = ()
    type_curves: Mapping[str, File] = field(default_factory=dict)
    deployed: Files = _files("Sensors that are already in the field.", group="sensors")
    sites: Files = _files("The only places allowed, with any names and costs.", group="sensors")
    site_footprints: File | None = _unset(
        "A grid of detection probability for each site: .npy, .tif or .nc.",
        metavar="FILE",
        group="sensors",
    )
    base: Sequence[float] | None = _unset(
        "The radio base that every sensor must reach: x y, or longitude latitude.",
        metavar="X,Y",
        group="sensors",
    )

    tracks: Files = _files(
        "Moving targets to detect, in place of the area: lines, or a table with an id and a time.",
        group=_TRACKS,
    )
    points: Files = _files(
        "Places to cover, such as nests or addresses, in place of the area.", group=_TRACKS
    )
    gate: Any = option(
        (),
        "A line that tags cross at a right angle, in place of tracks: X1,Y1,X2,Y2 or a file.",
        repeated=True,
        metavar="LINE",
        group=_TRACKS,
    )
    track_speed: float | str | None = _unset(
        "The speed along lines or through a gate: metres per second, or like 4km/h or 2kn.",
        metavar="SPEED",
        group=_TRACKS,
    )
    ping_interval: PingInterval | str | None = _unset(
        "The seconds between a tag's pings, or the limits of a random delay, such as 60:120.",
        metavar="SECONDS",
        group=_TRACKS,
    )
    crossings: int = CROSSINGS.field()

    columns: str | Sequence[str] = _table_option(
        (),
        "The titles of the coordinate columns. Add ROLE=TITLE to name the column of a role: "
        "name, type, start, end, cost, bearing, yaw, value, id, time or weight.",
        repeated=True,
        metavar="X,Y",
    )
    where: str | Sequence[str] = _table_option(
        (),
        "Filters rows and features, with = or !=. FILE:COLUMN=VALUE filters one file.",
        repeated=True,
        metavar="COLUMN=VALUE",
    )
    active_on: str | date | None = _table_option(
        None, "Keeps the deployments active on a day, such as 2024-05-31.", metavar="DATE"
    )
    date_order: str | None = _table_option(
        None, "The order of dates such as 01/02/2024.", choices=DATE_ORDERS
    )

    start: Sequence[float] | None = _unset(
        "Where the route begins: x y, or longitude latitude.", metavar="X,Y", group="the route"
    )
    avoid: Files = _files(
        "What the route goes round besides obstacles, excluded places and the land of --depth: "
        "keepout, area (to stay inside it) or a file. With none, it goes straight.",
        metavar="WHAT",
        group="the route",
    )
    clearance: float = CLEARANCE.field()
    max_distance: float | None = declared(Vehicle)["max_distance"].field()
    capacity: int | None = declared(Vehicle)["capacity"].field()
    # These are unset by default, since giving either at all asks for trips.
    trips: int | None = replace(declared(Vehicle)["trips"], default=None).field()
    returns: bool | None = replace(declared(Vehicle)["returns"], default=None).field()
    vehicles: Vehicle | Sequence[Vehicle] | None = None

    def __post_init__(self) -> None:
        for name, each in declared(StudyOptions).items():
            if each.metavar in ("FILE", "WHAT") or (each.or_number and name != "background"):
                object.__setattr__(self, name, with_names(name, getattr(self, name)))
        super().__post_init__()
        self.check_mission()
        if isinstance(given := self.sensor_range, str):
            object.__setattr__(self, "sensor_range", typed_number(given, METRES_PER_UNIT) or given)
        if self.base is None and self.link_range is not None:
            raise InputError("link_range", "needs --base, which the sensors must reach")
        if self.base is not None and self.link_range is None:
            raise InputError("base", "needs --link-range, which is the longest hop")
        if self.buffer and not self.keepout:
            raise InputError("buffer", "widens keep-outs, so it needs --keepout")
        for name in "depth", "positive", "height_unit", "nodata_elevation":
            if getattr(self, name) is not None and not as_strings(self.elevation):
                raise InputError(name, "needs --elevation")
        if self.height_unit is not None and not metres_in(str(self.height_unit)):
            raise InputError(
                "height_unit",
                f"must be a unit of length such as m, ft, usft or fathom, not {self.height_unit!r}",
            )

    def read_context(self, log: WarningLog) -> ReadContext:
        """Return the options that apply to tables and layers, for readers that write to `log`."""
        columns, roles = parse_columns(as_strings(self.columns))
        day = self.active_on
        try:
            day = None if day is None else date.fromisoformat(str(day)[:10])
        except ValueError:
            raise InputError("active_on", f"must be a date like 2024-05-31, not {day!r}") from None
        return ReadContext(
            columns=columns,
            roles=roles,
            where=[Condition.parse(text) for text in as_strings(self.where)],
            active_on=day,
            date_order=self.date_order,
            units=self.units,
            log=log,
        )


def with_names(name: str, given: Any) -> Any:
    """Return an argument that takes files, with any object in memory named for messages."""
    if given is None or isinstance(given, str | os.PathLike | numbers.Number):
        return given
    if isinstance(given, list | tuple | set | Iterator):
        return [with_names(f"{name}[{index}]", item) for index, item in enumerate(given)]
    return given.item() if getattr(given, "shape", None) == () else InMemory.of(name, given)


def as_strings(given: Files) -> list[str]:
    """Return an option that takes none, one or several values as a list of strings."""
    items = [given] if isinstance(given, str | os.PathLike) else given or ()
    return [os.fspath(item) for item in items if item]
