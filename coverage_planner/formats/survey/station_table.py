"""Sensors or sites from a file, with what its other columns say of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...model import checks
from ..files import FileError, errors_name_file
from ..geo.crs import Frame, north_at
from ..read_context import ReadContext, short_list
from ..tables.delimited import from_text, is_blank, is_number
from ..tables.table import Table
from ..tables.titles import METRES_IN, RADIANS, metres_in, words
from . import dates

YAW = "yaw_deg_ccw_from_x"
BEARING = "bearing_deg_cw_from_north"
_PLACES = "station|stn|site|location|mooring|waypoint|wpt|placename|trap"
_DEVICES = "receiver|sensor|camera|buoy|hydrophone|deployment|point|pole|pad"
_NAMES = (
    f"({_PLACES})?name",
    f"({_PLACES})(id|code|label)?|label",
    f"({_DEVICES})name|ident",
    f"({_PLACES})(no|nr|num|number)",
    f"({_DEVICES})(id|code|no|number)?|receiverreferenceid|id|code|title",
    r"\w*serial(no|number)?|\w*name",
)
_BEARINGS = {"bearing", "azimuth", "compass"}
_DIRECTIONS = {"heading", "yaw", "direction", "orientation", "facing", "angle", "theta", "aspect"}
_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_COMPASS = {point: 22.5 * step for step, point in enumerate(_POINTS.split())}


@dataclass(frozen=True, eq=False)
class StationTable:
    """Positions, and the rest of their rows, which is read on request.

    `rows` counts from the first of the `total` in the file.
    """

    positions: np.ndarray
    table: Table
    context: ReadContext
    rows: np.ndarray
    total: int

    @property
    def path(self) -> Path:
        """The file."""
        return self.table.path

    def in_place(self, most: int) -> StationTable:
        """Return the deployments on the user's date, if there is one, up to `most` of them."""
        found = self
        if self.context.active_on:
            keys = [
                [tuple(place), *filter(None, [name])]
                for place, name in zip(self.positions.tolist(), self.names(), strict=True)
            ]
            kept = dates.active(self.table, self.context, keys)
            found = replace(
                self,
                positions=self.positions[kept],
                table=self.table.only(kept),
                rows=self.rows[kept],
            )
        with errors_name_file(self.path):
            checks.points("positions", found.positions, self.positions.shape[1], most)
        return found

    def _column(self, role: str, patterns: Sequence[str]) -> int | None:
        """Return the column that the user named, or else the first filled one with such a title."""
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
        """Return each one's name, or ""."""
        if (column := self._column("name", _NAMES)) is None:
            return [""] * len(self.positions)
        names = [from_text(cell) for cell in self.table.cells(column)]
        # The telemetry networks' sheets name a station by its array and its number there.
        array = self._column("", [r"\w*array"])
        if array is not None and words(self.table.header[column]) == ("station", "no"):
            pairs = zip(self.table.cells(array), names, strict=True)
            return [name if name.startswith(a) else f"{a}-{name}" for a, name in pairs]
        return names

    def types(self) -> list[str] | None:
        """Return each one's type as written."""
        column = self._column("type", ["sensortype", "type"])
        return None if column is None else [from_text(cell) for cell in self.table.cells(column)]

    def ranges(self) -> np.ndarray | None:
        """Return the ranges that the file states, in metres, with NaN where it states none."""
        column = self._column("", [f"(detection)?(range|radius)({'|'.join(METRES_IN)})?"])
        if column is None:
            return None
        try:
            cells = [cell if is_number(cell) else "" for cell in self.table.cells(column)]
            found = self.table.numbers(cells)[:, 0]
        except FileError:
            self.context.note(self.path, f"the column {self.table.header[column]!r} is not used")
            return None
        return found * (metres_in(self.table.titles[column]) or 1)

    def costs(self) -> np.ndarray | None:
        """Return each site's cost, if the file has them."""
        column = self._column(
            "cost", [r"(site)?(cost|price)s?", r"(cost|price)\w+|\w+(cost|price)"]
        )
        if column is None:
            return None
        self.context.note(self.path, f"costs are from the column {self.table.header[column]!r}")
        cells = [cell.strip("$€£¥ \u00a0") for cell in self.table.cells(column)]
        costs = self.table.numbers(cells)[:, 0]
        if (bad := ~((costs >= 0) & np.isfinite(costs))).any():
            raise self.table.error(int(np.argmax(bad)), "the cost must be a number, 0 or more")
        return costs

    def headings(self, frame: Frame) -> np.ndarray:
        """Return world yaws in radians, with NaN for unknown. A convention is never guessed."""
        table = self.table
        column, compass = self._heading_column()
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
        if not compass:
            return angles
        if table.header[column] != BEARING:
            north = "true north" if frame.crs else "the y axis"
            self.context.note(self.path, f"{table.header[column]!r} is read clockwise from {north}")
        return north_at(self.path, self.positions, frame) - angles

    def _heading_column(self) -> tuple[int | None, bool]:
        """Return the column of headings, and whether they are compass bearings."""
        header = self.table.header
        for role in "bearing", "yaw":
            if (named := self.context.named_column(header, role)) is not None:
                return named, role == "bearing"
        unclear = []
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
            unclear.append(title)
        if unclear:
            raise FileError(
                self.path,
                f"{short_list(unclear)} may be clockwise from north or anticlockwise from x; "
                f"give --columns bearing={unclear[0]} or --columns yaw={unclear[0]}",
            )
        return None, False
