"""The part of a file that the user named, the options for all readers, and their notes."""

from __future__ import annotations

import itertools
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ..model.errors import InputError
from ..model.warning_log import WarningLog
from .files import FileError
from .in_memory import InMemory

ROLES = ("name", "type", "start", "end", "cost", "bearing", "yaw", "value", "id", "time", "weight")
DATE_ORDERS = ("dmy", "mdy", "ymd")
_MAX_LISTED = 8


class Condition(NamedTuple):
    """A filter on rows: `column` must have `value`, or must not if `equal` is false."""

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
    """A path, with the layer, sheet, variable or band in it and its own row filters.

    For an object in memory, `value` is that object, and `path` is only its name in messages.
    """

    path: Path
    parts: tuple[str, ...] = ()
    where: tuple[Condition, ...] = ()
    value: Any = field(default=None, compare=False)

    @classmethod
    def parse(cls, given: str | os.PathLike[str]) -> FileSpec:
        """Return the specification written as FILE, FILE:PART or FILE:COLUMN=VALUE."""
        if isinstance(given, InMemory):
            return cls(Path(given), value=given.value)
        text = os.path.expanduser(given)
        for colon in () if os.path.exists(text) else re.finditer(":", text):
            before = text[: colon.start()]
            if os.path.isfile(before) or re.search(r"\.[a-zA-Z]\w*$", before):
                rest = list(filter(None, text[colon.end() :].split(":")))
                where = tuple(Condition.parse(part) for part in rest if "=" in part)
                return cls(Path(before), tuple(p for p in rest if "=" not in p), where)
        return cls(Path(text))

    def whole_file(self) -> Path:
        """Return the path, for a format that has no parts to choose from."""
        if self.parts:
            raise FileError(self.path, f"has no layers, sheets or bands; remove :{self.parts[0]}")
        return self.path

    def choose_part(self, names: Sequence[str], noun: str) -> str:
        """Return the one of `names` that the user asked for, or the only one."""
        if not names:
            raise FileError(self.path, f"holds no {noun} that can be read")
        if not self.parts and len(names) > 1:
            raise FileError(
                self.path,
                f"has the {noun}s {short_list(names)}; "
                f"choose one, as in {self.path.name}:{names[0]}",
            )
        wanted = ":".join(self.parts) or names[0]
        for name in sorted(names, key=wanted.__ne__):
            if same_text(name, wanted):
                return name
        raise FileError(self.path, f"has no {noun} {wanted!r}; choose from {short_list(names)}")


@dataclass(kw_only=True)
class ReadContext:
    """The options that apply to every table and layer, and the log for the readers' notes.

    `columns` holds lists of titles for the coordinates, and `roles` holds titles by what their
    columns mean. An option applies to each file that has its columns. Readers add it to `used` when
    it does, so that `check_used` can refuse an option that applied to no file.
    """

    columns: Sequence[Sequence[str]] = ()
    roles: Mapping[str, Sequence[str]] = field(default_factory=dict)
    where: Sequence[Condition] = ()
    active_on: date | None = None
    date_order: str | None = None
    units: str | None = None
    log: WarningLog = field(default_factory=WarningLog)
    used: set[object] = field(default_factory=set)

    def note(self, path: Path | str, text: str) -> None:
        """Log a note about a file."""
        self.log.add(f"{path}: {text}")

    def named_columns(self, header: Sequence[str]) -> list[int] | None:
        """Return the indices of the titles in `--columns`, if this header has them all."""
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

    def matching_rows(
        self, spec: FileSpec, header: Sequence[str], rows: Sequence[Sequence[str]], noun: str
    ) -> list[int]:
        """Return the indices of the rows that pass the file's own filters and `--where`.

        Values for one column are alternatives. A file's own filter replaces `--where` on its
        column.
        """
        for condition in spec.where:
            if index_of(header, condition.column) is None:
                raise FileError(
                    spec.path,
                    f"has no column {condition.column!r}; choose from {short_list(header)}",
                )
        own_columns = {index_of(header, condition.column) for condition in spec.where}
        shared = [c for c in self.where if index_of(header, c.column) not in {None, *own_columns}]
        self.used.update(shared, [spec])
        kept = list(range(len(rows)))
        conditions = [*spec.where, *shared]
        for column, title in enumerate(header):
            if on_column := [c for c in conditions if index_of(header, c.column) == column]:
                values = dict.fromkeys(row[column] for row in rows)
                for condition in on_column:
                    if rows and not any(same_text(value, condition.value) for value in values):
                        self.note(spec.path, f"none of its {noun} has {title}={condition.value}")
                passing = {value for value in values if _matches(value, on_column)}
                kept = [row for row in kept if rows[row][column] in passing]
                if rows and not kept:
                    raise FileError(
                        spec.path,
                        f"has no {noun} with {short_list(conditions)}; {title} is "
                        f"{short_list(values)}. "
                        "--where filters all files, and FILE:COLUMN=VALUE only one",
                    )
        if conditions:
            self.note(
                spec.path, f"{len(kept):,} of {len(rows):,} {noun} have {short_list(conditions)}"
            )
        return kept

    def check_used(self) -> None:
        """Raise `InputError` for an option that applied to no file."""
        for condition in self.where:
            if condition not in self.used:
                raise InputError(
                    "where",
                    f"no table or layer has the column {condition.column!r}; check the title",
                )
        named = [(tuple(titles), ",".join(titles)) for titles in self.columns]
        named += [((r, t), f"{r}={t}") for r, titles in self.roles.items() for t in titles]
        for key, text in named:
            if key not in self.used:
                raise InputError("columns", f"no table uses {text}; check the titles")
        if self.active_on and self.active_on not in self.used:
            raise InputError(
                "active_on",
                "no table has deployment dates; name them with --columns start=TITLE,end=TITLE",
            )


def parse_columns(texts: Iterable[str]) -> tuple[list[list[str]], dict[str, list[str]]]:
    """Return the coordinate titles and the titles by role, from texts like "E,N,name=Mooring"."""
    columns: list[list[str]] = []
    roles: dict[str, list[str]] = {}
    for text in texts:
        titles = []
        for entry in text.split(","):
            role, equals, title = (part.strip() for part in entry.partition("="))
            if equals and role in ROLES:
                roles.setdefault(role, []).append(title)
            elif equals:
                raise InputError("columns", f"{role!r} is not one of the roles {', '.join(ROLES)}")
            else:
                titles.append(role)
        if len(set(titles)) < len(titles) or len(titles) > 3 or "" in titles:
            raise InputError("columns", f"must be like X,Y or X,Y,name=TITLE, not {text!r}")
        columns += [titles] if titles else []
    return columns, roles


def _matches(value: str, conditions: Sequence[Condition]) -> bool:
    wanted = [same_text(value, condition.value) for condition in conditions if condition.equal]
    unwanted = [
        same_text(value, condition.value) for condition in conditions if not condition.equal
    ]
    return (not wanted or any(wanted)) and not any(unwanted)


def same_text(first: str, second: str) -> bool:
    """Return whether two cells are equal apart from case, spacing and trailing zeros."""
    try:
        return float(first) == float(second) or first.lower() == second.lower()
    except ValueError:
        return normalised_words(first) == normalised_words(second)


def normalised_words(text: str) -> list[str]:
    """Return a text's words in a form that does not depend on case or on how it was encoded."""
    return unicodedata.normalize("NFKC", text).casefold().split()


def index_of(header: Sequence[str], title: str) -> int | None:
    """Return the index of a title in a header. An exact match wins over one in another case."""
    if title in header:
        return header.index(title)
    return next((index for index, cell in enumerate(header) if same_text(cell, title)), None)


def short_list(items: Iterable[object]) -> str:
    """Return the first few items as text for a message."""
    rest = iter(items)
    texts = [str(item)[:40] or "''" for item in itertools.islice(rest, _MAX_LISTED)]
    more = sum(1 for _ in rest)
    return ", ".join(texts) + f" and {more:,} more" * bool(more)
