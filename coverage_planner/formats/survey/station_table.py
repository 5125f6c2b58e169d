"""Sensors or sites from a file, with the names, types, costs and headings in its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...model import checks
from ..files import FileError, errors_name_file
from ..geo.crs import Frame, to_yaws
from ..read_context import ReadContext, short_list
from ..tables.cells import is_blank, is_number, unescape_formula
from ..tables.table import Table
from ..tables.titles import BEARING, METRES_PER_UNIT, RADIANS, metres_per_unit, words
from . import dates

_PLACE_WORDS = "station|stn|site|location|mooring|waypoint|wpt|placename|trap"
_DEVICE_WORDS = "receiver|sensor|camera|buoy|hydrophone|deployment|point|pole|pad"
_NAME_TITLES = (
    f"({_PLACE_WORDS})?name",
    f"({_PLACE_WORDS})(id|code|label)?|label",
    f"({_DEVICE_WORDS})name|ident",
    f"({_PLACE_WORDS})(no|nr|num|number)",
    f"({_DEVICE_WORDS})(id|code|no|number)?|receiverreferenceid|id|code|title",
    r"\w*serial(no|number)?|\w*name",
)
_COST_TITLES = (r"(site)?(cost|price)s?", r"(cost|price)\w+|\w+(cost|price)")
_BEARINGS = {"bearing", "azimuth", "compass"}
_DIRECTIONS = {"heading", "yaw", "direction", "orientation", "facing", "angle", "theta", "aspect"}
_COMPASS_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_COMPASS = {point: 22.5 * step for step, point in enumerate(_COMPASS_POINTS.split())}


@dataclass(frozen=True, eq=False)
class StationTable:
    """Positions in the plan's frame, and their table, whose other columns are read on request.

    The file has `total` rows, and `rows` gives the indices of those that were kept.
    """

    positions: np.ndarray
    table: Table
    context: ReadContext
    rows: np.ndarray
    total: int

    @property
    def path(self) -> Path:
        """The path of the file."""
        return self.table.path

    def note(self, text: str) -> None:
        """Log a note about the file."""
        self.context.note(self.table.path, text)

    def active(self, limit: int) -> StationTable:
        """Return the deployments that `--active-on` keeps. More than `limit` are refused."""
        found = self
        if self.context.active_on:
            keys = [
                [tuple(place), *filter(None, [name])]
                for place, name in zip(self.positions.tolist(), self.names(), strict=True)
            ]
            kept = dates.active_rows(self.table, self.context, keys)
            table, rows = self.table.select(kept), self.rows[kept]
            found = StationTable(self.positions[kept], table, self.context, rows, self.total)
        with errors_name_file(self.path):
            checks.points("positions", found.positions, self.positions.shape[1], limit)
        return found

    def _column(self, role: str, patterns: Sequence[str]) -> int | None:
        """Return the column named for a role, or else the first filled one that matches."""
        table = self.table
        if (named := self.context.named_column(table.header, role)) is not None:
            return named
        titles = ["".join(words(re.sub(r"[(\[].*", "", title))) for title in table.header]
        for pattern in patterns:
            for column, title in enumerate(titles):
                if re.fullmatch(pattern, title) and any(table.cells(column)):
                    return column
        return None

    def names(self) -> list[str]:
        """Return each station's name, or "" where it has none."""
        if (column := self._column("name", _NAME_TITLES)) is None:
            return [""] * len(self.positions)
        names = [unescape_formula(cell) for cell in self.table.cells(column)]
        # Acoustic telemetry networks identify a station by its array and its number in that array.
        array = self._column("", [r"\w*array"])
        if array is not None and words(self.table.header[column]) == ("station", "no"):
            pairs = zip(self.table.cells(array), names, strict=True)
            return [name if name.startswith(a) else f"{a}-{name}" for a, name in pairs]
        return names

    def types(self) -> list[str] | None:
        """Return each station's sensor type as written, or None if there is no such column."""
        column = self._column("type", ["sensortype", "type"])
        return None if column is None else list(map(unescape_formula, self.table.cells(column)))

    def ranges(self) -> np.ndarray | None:
        """Return the ranges that the file states, in metres, with NaN where it states none."""
        column = self._column("", [f"(detection)?(range|radius)({'|'.join(METRES_PER_UNIT)})?"])
        if column is None:
            return None
        try:
            cells = [cell if is_number(cell) else "" for cell in self.table.cells(column)]
            found = self.table.numbers(cells)[:, 0]
        except FileError:
            self.note(f"the column {self.table.header[column]!r} is ignored, as it is ambiguous")
            return None
        return found * (metres_per_unit(self.table.titles[column]) or 1)

    def costs(self) -> np.ndarray | None:
        """Return each site's cost, if the file has them."""
        column = self._column("cost", _COST_TITLES)
        if column is None:
            return None
        self.note(f"the costs are read from {self.table.header[column]!r}")
        cells = [cell.strip("$€£¥ \u00a0") for cell in self.table.cells(column)]
        costs = self.table.numbers(cells)[:, 0]
        if (bad := ~((costs >= 0) & np.isfinite(costs))).any():
            raise self.table.error(int(np.argmax(bad)), "the cost must be a number, 0 or more")
        return costs

    def headings(self, frame: Frame) -> np.ndarray:
        """Return world yaws in radians, with NaN for unknown. An ambiguous column is refused."""
        table = self.table
        column, is_bearing = self._heading_column()
        if column is None:
            return np.full(len(self.positions), np.nan)
        title = words(table.titles[column])
        if {"mag", "magnetic"} & set(title):
            raise FileError(self.path, f"{table.header[column]!r} is magnetic; give true bearings")
        cells = [cell.rstrip("°º T") for cell in table.cells(column)]
        points = np.array([_COMPASS.get(cell.upper(), np.nan) for cell in cells], float)
        angles = table.numbers(["" if cell.upper() in _COMPASS else cell for cell in cells])[:, 0]
        angles = np.fmax(angles, points)
        angles = angles if RADIANS & set(title) else np.radians(angles)
        if not is_bearing:
            return angles
        if table.header[column] != BEARING:
            north = "true north" if frame.crs else "the y axis"
            self.note(f"{table.header[column]!r} is read clockwise from {north}")
        return to_yaws(self.path, self.positions, angles, frame)

    def _heading_column(self) -> tuple[int | None, bool]:
        """Return the column of headings, and whether they are compass bearings."""
        header = self.table.header
        for role in "bearing", "yaw":
            if (named := self.context.named_column(header, role)) is not None:
                return named, role == "bearing"
        ambiguous = []
        for column, title in enumerate(header):
            found = set(words(title))
            cells = [cell for cell in self.table.cells(column) if not is_blank(cell)]
            if not cells or not found & (_BEARINGS | _DIRECTIONS):
                continue
            if {"yaw", "ccw", "x"} <= found:
                return column, False
            # Camtrap DP defines cameraHeading as clockwise from north.
            stated = found & _BEARINGS or {"camera", "heading"} <= found or {"cw", "north"} <= found
            if stated or all(cell.upper() in _COMPASS for cell in cells):
                return column, True
            ambiguous.append(title)
        if ambiguous:
            raise FileError(
                self.path,
                f"{short_list(ambiguous)} may be clockwise from north or anticlockwise from x; "
                f"give --columns bearing={ambiguous[0]} or --columns yaw={ambiguous[0]}",
            )
        return None, False
