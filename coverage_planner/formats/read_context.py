"""Which part of a file is meant, and what its reader has to tell the user."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..model.errors import InputError
from .files import FileError

ROLES = ("name", "type", "start", "end", "cost", "bearing", "yaw", "value")
DATE_ORDERS = ("dmy", "mdy")
_MAX_LISTED = 8


class Condition(NamedTuple):
    """A column, and a value that it must have or, if not `equal`, must not."""

    column: str
    value: str
    equal: bool

    @classmethod
    def parse(cls, text: str) -> Condition:
        """Return the condition written as COLUMN=VALUE or COLUMN!=VALUE."""
        if not (parts := re.fullmatch(r"(.+?)(!=|==?)(.*)", text, re.DOTALL)):
            raise InputError("where", f"must be like COLUMN=VALUE or COLUMN!=VALUE, not {text!r}")
        return cls(parts[1].strip(), parts[3].strip(), parts[2] != "!=")

    def __str__(self) -> str:
        return f"{self.column}{'=' if self.equal else '!='}{self.value}"


@dataclass(frozen=True)
class FileSpec:
    """A file, the layer, sheet, variable or band in it, and conditions for it alone."""

    path: Path
    parts: tuple[str, ...] = ()
    where: tuple[Condition, ...] = ()

    @classmethod
    def parse(cls, given: str | os.PathLike[str]) -> FileSpec:
        """Return what FILE, FILE:PART or FILE:COLUMN=VALUE names."""
        text = os.path.expanduser(given)
        for colon in () if os.path.exists(text) else re.finditer(":", text):
            before = text[: colon.start()]
            if os.path.isfile(before) or re.search(r"\.[a-zA-Z]\w*$", before):
                rest = list(filter(None, text[colon.end() :].split(":")))
                where = tuple(Condition.parse(part) for part in rest if "=" in part)
                return cls(Path(before), tuple(p for p in rest if "=" not in p), where)
        return cls(Path(text))

    def whole(self) -> Path:
        """Return the path of a file that has no parts to choose from."""
        if self.parts:
            raise FileError(self.path, f"has no parts, so :{self.parts[0]} chooses nothing")
        return self.path

    def choose(self, names: Sequence[str], kind: str) -> str:
        """Return the part that was asked for, or the only one."""
        if not names:
            raise FileError(self.path, f"holds no {kind}")
        if not self.parts and len(names) > 1:
            raise FileError(
                self.path,
                f"has the {kind}s {short_list(names)}; "
                f"choose one, as in {self.path.name}:{names[0]}",
            )
        wanted = ":".join(self.parts) or names[0]
        for name in sorted(names, key=wanted.__ne__):
            if same(name, wanted):
                return name
        raise FileError(self.path, f"has no {kind} {wanted!r}, only {short_list(names)}")


@dataclass(kw_only=True)
class ReadContext:
    """The user's choices for every table and layer. `notes` gathers what readers have to say.

    `columns` holds lists of titles for x and y, and `roles` titles by what they hold. Each choice
    acts on the files that have its columns, and `check_used` refuses one that acted on none.
    """

    columns: Sequence[Sequence[str]] = ()
    roles: Mapping[str, Sequence[str]] = field(default_factory=dict)
    where: Sequence[Condition] = ()
    active_on: date | None = None
    date_order: str | None = None
    units: str | None = None
    notes: list[str] = field(default_factory=list)
    used: set[object] = field(default_factory=set)

    def note(self, path: Path | str, text: str) -> None:
        """Tell the user something about a file, once."""
        if (line := f"{path}: {text}") not in self.notes:
            self.notes.append(line)

    def named_columns(self, header: Sequence[str]) -> list[int] | None:
        """Return the columns that the user named, if this header has them."""
        for titles in self.columns:
            found = [index_of(header, title) for title in titles]
            if None not in found:
                self.used.add(tuple(titles))
                return [index for index in found if index is not None]
        return None

    def named_column(self, header: Sequence[str], role: str) -> int | None:
        """Return the column that the user named for a role, if this header has it."""
        for title in self.roles.get(role, ()):
            if (index := index_of(header, title)) is not None:
                self.used.add((role, title))
                return index
        return None

    def chosen(
        self, name: FileSpec, header: Sequence[str], rows: Sequence[Sequence[str]], things: str
    ) -> list[int]:
        """Return the rows that meet the conditions. Of a column's values, any will do."""
        for condition in name.where:
            if index_of(header, condition.column) is None:
                raise FileError(
                    name.path, f"has no column {condition.column!r}, only {short_list(header)}"
                )
        own = {index_of(header, condition.column) for condition in name.where}
        shared = [c for c in self.where if index_of(header, c.column) not in {None, *own}]
        self.used.update(shared, [name])
        kept = list(range(len(rows)))
        conditions = [*name.where, *shared]
        for column, title in enumerate(header):
            if tests := [c for c in conditions if index_of(header, c.column) == column]:
                values = dict.fromkeys(row[column] for row in rows)
                for test in tests:
                    if rows and not any(same(value, test.value) for value in values):
                        self.note(name.path, f"no {title} is {test.value!r}")
                passing = {value for value in values if _passes(value, tests)}
                kept = [row for row in kept if rows[row][column] in passing]
                if rows and not kept:
                    raise FileError(
                        name.path,
                        f"has no {things} with {short_list(conditions)}; "
                        f"{title} is {short_list(values)}. "
                        "FILE:COLUMN=VALUE chooses in one file, and --where in all",
                    )
        if conditions:
            self.note(
                name.path, f"{len(kept):,} of {len(rows):,} {things} have {short_list(conditions)}"
            )
        return kept

    def check_used(self) -> None:
        """Refuse a choice that no file had the columns for."""
        for condition in self.where:
            if condition not in self.used:
                raise InputError("where", f"no table or layer has the column {condition.column!r}")
        named = [(tuple(titles), ",".join(titles)) for titles in self.columns]
        named += [((r, t), f"{r}={t}") for r, titles in self.roles.items() for t in titles]
        for key, text in named:
            if key not in self.used:
                raise InputError("columns", f"no table has a use for {text}")
        if self.active_on and self.active_on not in self.used:
            raise InputError(
                "active_on",
                "no table has dates of deployment; name them with --columns start=TITLE,end=TITLE",
            )


def parse_columns(texts: Iterable[str]) -> tuple[list[list[str]], dict[str, list[str]]]:
    """Return the lists of titles and the titles by role in texts such as "E,N,name=Mooring"."""
    columns: list[list[str]] = []
    roles: dict[str, list[str]] = {}
    for text in texts:
        titles = []
        for entry in text.split(","):
            role, equals, title = (part.strip() for part in entry.partition("="))
            if equals and role in ROLES:
                roles.setdefault(role, []).append(title)
            elif equals:
                raise InputError("columns", f"{role!r} is none of {', '.join(ROLES)}")
            else:
                titles.append(role)
        if len(set(titles)) < len(titles) or len(titles) > 3 or "" in titles:
            raise InputError("columns", f"must be like X,Y or X,Y,name=TITLE, not {text!r}")
        columns += [titles] if titles else []
    return columns, roles


def _passes(value: str, tests: Sequence[Condition]) -> bool:
    wanted = [same(value, test.value) for test in tests if test.equal]
    refused = [same(value, test.value) for test in tests if not test.equal]
    return (not wanted or any(wanted)) and not any(refused)


def same(first: str, second: str) -> bool:
    """Whether two cells say the same, whatever their case, spacing or trailing zeros."""
    try:
        return float(first) == float(second) or first.lower() == second.lower()
    except ValueError:
        return _folded(first) == _folded(second)


def _folded(text: str) -> list[str]:
    return unicodedata.normalize("NFKC", text).casefold().split()


def index_of(header: Sequence[str], title: str) -> int | None:
    """Return the column with a title, whatever its case."""
    if title in header:
        return header.index(title)
    return next((index for index, cell in enumerate(header) if same(cell, title)), None)


def short_list(items: Iterable[object]) -> str:
    """Return the first few items, for a message."""
    texts = [str(item)[:40] or "''" for item in items]
    more = f" and {len(texts) - _MAX_LISTED:,} more" if len(texts) > _MAX_LISTED else ""
    return ", ".join(texts[:_MAX_LISTED]) + more
