"""Sensors or sites from a file, with the names, types, costs and headings in its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...model import checks
from ..files import FileError, errors_name_file
from ..geo.crs import Frame, to_yaws
from ..read_context import ReadContext, short_list
from ..tables.cells import is_blank, is_number, unescape_formula
from ..tables.quantities import is_currency, one_currency, split_currency, split_unit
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
_TYPE_TITLES = ("sensortype", "type")
_RANGE_TITLES = (f"(detection|sensor|max|nominal)?(range|radius)({'|'.join(METRES_PER_UNIT)})?",)
_COST_TITLES = (r"(site)?(cost|price)s?", r"(cost|price)\w+|\w+(cost|price)")
# A column of amounts also holds costs if its title has a word for a cost, or is like "total (USD)".
_AMOUNT_WORDS = {"amount", "total", "sum", "value", "budget", "in", "per", "site"}
_COST_WORD = re.compile(
    "(cost|price|fee|expense|rent|rental|lease|tariff|capex|opex|cout|prix|coste|costo|precio"
    r"|prezzo|custo|preco|pris|prijs|kostnad|koszt|cena)s?|\w*(kosten|preis)"
)
_BEARINGS = {"bearing", "azimuth", "compass"}
_DIRECTIONS = {"heading", "yaw", "direction", "orientation", "facing", "angle", "theta", "aspect"}
_COMPASS_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_COMPASS = {point: 22.5 * step for step, point in enumerate(_COMPASS_POINTS.split())}


class Costs(NamedTuple):
    """Each site's cost, and the currency signs and words that the file gives with them."""

    values: np.ndarray
    currencies: set[str]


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

    def column(self, role: str, patterns: Sequence[str]) -> int | None:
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

    def known_columns(self, *roles: str) -> list[int]:
        """Return the columns that are found for some of "name", "type" and "range"."""
        titles = {"name": _NAME_TITLES, "type": _TYPE_TITLES, "range": _RANGE_TITLES}
        return [c for role in roles if (c := self.column(role, titles[role])) is not None]

    def names(self) -> list[str]:
        """Return each station's name, or "" where it has none."""
        if (column := self.column("name", _NAME_TITLES)) is None:
            return [""] * len(self.positions)
        names = [unescape_formula(cell) for cell in self.table.cells(column)]
        # Acoustic telemetry networks identify a station by its array and its number in that array.
        array = self.column("", [r"\w*array"])
        if array is not None and words(self.table.header[column]) == ("station", "no"):
            pairs = zip(self.table.cells(array), names, strict=True)
            return [name if name.startswith(a) else f"{a}-{name}" for a, name in pairs]
        return names

    def types(self) -> list[str] | None:
        """Return each station's sensor type as written, or None if there is no such column."""
        column = self.column("type", _TYPE_TITLES)
        return None if column is None else list(map(unescape_formula, self.table.cells(column)))

    def ranges(self) -> np.ndarray | None:
        """Return the ranges that the file states, in metres, with NaN where it states none."""
        if (column := self.column("range", _RANGE_TITLES)) is None:
            return None
        pairs = [split_unit(cell, METRES_PER_UNIT) for cell in self.table.cells(column)]
        try:
            found = self.table.numbers([cell if is_number(cell) else "" for cell, _ in pairs])[:, 0]
        except FileError:
            self.note(f"the column {self.table.header[column]!r} is ignored, as it is ambiguous")
            return None
        titled = metres_per_unit(self.table.titles[column]) or 1
        return found * [size or titled for _, size in pairs]

    def costs(self) -> Costs | None:
        """Return each site's cost, if the file has them. Amounts in two currencies are refused."""
        table, column = self.table, self.column("cost", _COST_TITLES)
        first = enumerate(table.rows[0][1] if table.rows else ())
        likely = [c for c, cell in first if c != column and self._is_about_money(c, cell)]
        if column is None:
            column = next(filter(self._holds_amounts, likely), None)
        if unused := [table.header[c] for c in likely if c != column]:
            self.note(f"no costs are read from {short_list(unused)}; --columns cost=TITLE chooses")
        if column is None:
            return None
        self.note(f"the costs are read from {table.header[column]!r}")
        amounts = [split_currency(cell) for cell in table.cells(column)]
        currencies = {mark for _, marks in amounts for mark in marks}
        currencies = currencies or _currencies_in(table.titles[column])
        if (named := self.column("", ["currency(code)?"])) is not None:
            currencies |= set(table.cells(named)) - {""}
        if not one_currency(currencies):
            raise FileError(
                self.path, f"has costs in {short_list(sorted(currencies))}; use one currency"
            )
        costs = table.numbers([number for number, _ in amounts])[:, 0]
        if (bad := ~((costs >= 0) & np.isfinite(costs))).any():
            raise table.error(int(np.argmax(bad)), "the cost must be a number, 0 or more")
        return Costs(costs, currencies)

    def _is_about_money(self, column: int, first_cell: str) -> bool:
        title = self.table.titles[column]
        currencies, found = _currencies_in(title), set(words(title))
        is_amount = currencies and found <= currencies | _AMOUNT_WORDS
        if is_amount or any(map(_COST_WORD.fullmatch, found)):
            return any(self.table.cells(column))
        return bool(split_currency(first_cell)[1])

    def _holds_amounts(self, column: int) -> bool:
        return all(is_number(split_currency(cell)[0]) for cell in self.table.cells(column))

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
            if not (found := set(words(title))) & (_BEARINGS | _DIRECTIONS):
                continue
            if not (cells := [cell for cell in self.table.cells(column) if not is_blank(cell)]):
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


def _currencies_in(title: str) -> set[str]:
    return set(filter(is_currency, [*words(title), *re.findall(r"[^\w\s]", title)]))
