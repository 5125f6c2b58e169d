"""Reads and writes the state file, which holds a mission as JSON."""

import itertools
import json
import math
import os
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...model import checks
from ...model.errors import InputError
from ...model.placement import Placement
from ...model.warning_log import WarningLog
from ..config.topics import INPUTS
from ..inputs.ledger import Drop, Ledger, Skip, placement_of_drops
from ..plans.tracked_plan import Targets
from ..vehicles.itinerary import stops_in
from ..vehicles.state import VehicleState
from .migration import from_version_1

FORMAT, VERSION = "coverage_planner mission", 2
MAX_ID = 2**32 - 1
_MAX_BYTES = 64 << 20
_PARSE_ERRORS = (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError)


@dataclass(frozen=True, eq=False)
class SavedMission:
    """`listed` holds the sensors on the `deployed_sensors` topics. `topics` names other inputs."""

    last_id: int = 0
    targets: Targets = field(default_factory=Targets)
    ledger: Ledger = field(default_factory=Ledger)
    listed: Placement = field(default_factory=Placement)
    topics: tuple[str, ...] = ()
    vehicles: Mapping[str, VehicleState] = field(default_factory=dict)


class StateFile:
    """The state file, which is replaced atomically at each change."""

    def __init__(self, name: str) -> None:
        """Raise `InputError` if this process may not write the file."""
        self.path = writable_path("state_file", name)
        self._written = b""

    def load(self, type_names: Collection[str], warnings: WarningLog) -> SavedMission:
        """Return the saved mission. If the file is unusable, rename it and add a warning."""
        if not self.path.exists():
            return SavedMission()
        try:
            if self.path.stat().st_size > _MAX_BYTES:
                raise ValueError("it is too large")
            return _from_document(json.loads(self.path.read_bytes()), type_names)
        except OSError as error:
            raise InputError("state_file", f"cannot read {self.path}: {error.strerror}") from None
        except _PARSE_ERRORS as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        names = (self.path.with_name(f"{self.path.name}.damaged{n}") for n in itertools.count(1))
        backup = self.path.rename(next(name for name in names if not name.exists()))
        text = f"state_file cannot be used ({cause}), so a new mission starts. Check {backup}."
        warnings.set(("state_file", "damaged"), text)
        return SavedMission()

    def save(self, state: SavedMission) -> None:
        """Write the state if it has changed, or raise `OSError`."""
        data = json.dumps(_to_document(state), allow_nan=False).encode()
        if data != self._written:
            write_atomically(self.path, data)
            self._written = data


def writable_path(parameter: str, name: str) -> Path:
    """Return the path of a file that this process may replace, or raise `InputError`."""
    path = Path(name).expanduser().resolve()
    if path.exists() and not path.is_file():
        raise InputError(parameter, f"{path} is not a file; give the path of one")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(parameter, f"{path.parent} is not a folder that can be written to")
    return path


def write_atomically(path: Path, data: bytes) -> None:
    """Write a file so that a kill or a power cut leaves either the old or the new contents."""
    # The name is fixed, so that repeated kills do not pile up temporary files.
    temporary = path.with_name(f".{path.name}.part")
    with temporary.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    temporary.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def check_version(document: Mapping[str, Any], version: int) -> None:
    """Raise `ValueError` unless a JSON document has this version."""
    if document["version"] != version:
        raise ValueError(f"it has version {document['version']}, and this node reads {version}")


def numbers(item: Mapping[str, Any], *keys: str) -> list[float]:
    """Return the finite numbers under some keys of a JSON object, or raise `InputError`."""
    return [checks.number(key, item[key]) for key in keys]


def _to_document(state: SavedMission) -> dict[str, object]:
    targets, ledger = state.targets, state.ledger
    return {
        "format": FORMAT,
        "version": VERSION,
        "last_id": state.last_id,
        "topics": state.topics,
        "frame": ledger.frame,
        "listed": _rows(state.listed),
        "pins": sorted(ledger.pins),
        "skips": [skip._asdict() for skip in ledger.skips],
        **{
            name: [drop._asdict() | {"heading": _or_null(drop.heading)} for drop in drops]
            for name, drops in (("drops", ledger.drops), ("approved", ledger.approved))
        },
        "vehicles": {name: _progress(each) for name, each in state.vehicles.items()},
        "plan": {
            "frame": targets.frame,
            "ids": targets.ids.tolist(),
            "targets": _rows(targets.placement),
            "ranges": targets.ranges.tolist(),
            "budget": targets.budget,
            "error": targets.error,
            "method": targets.method,
            "trips": dict(targets.itinerary),
        },
    }


def _progress(state: VehicleState) -> dict[str, object]:
    return {key: value for key, value in asdict(state).items() if key != "position"}


def _vehicle(item: Mapping[str, Any]) -> VehicleState:
    def pair(key: str) -> tuple[float, float] | None:
        if item[key] is None:
            return None
        first, second = item[key]
        return checks.number(key, first), checks.number(key, second)

    distance, used = pair("measured") or (0.0, 0.0)
    return VehicleState(
        home=pair("home"),
        trip=max(checks.whole("trip", item["trip"], MAX_ID), 1),
        released=checks.whole("released", item["released"], MAX_ID),
        counted=checks.number("counted", item["counted"], 0),
        counted_to=pair("counted_to"),
        charge=pair("charge"),
        stretch=pair("stretch"),
        measured=(checks.number("measured", distance, 0), used),
    )


def _rows(placement: Placement) -> list[list[object]]:
    columns = placement.positions.tolist(), placement.yaws.tolist(), placement.types or ()
    return [[x, y, _or_null(yaw), name] for (x, y), yaw, name in zip(*columns, strict=True)]


def _or_null(heading: float) -> float | None:
    return None if math.isnan(heading) else heading


def _from_document(saved: Mapping[str, Any], types: Collection[str]) -> SavedMission:
    """Return the mission that a JSON document holds, with every value checked."""
    if saved["format"] != FORMAT:
        raise ValueError("it is not a state file")
    if saved["version"] == 1:
        saved = from_version_1(saved)
    check_version(saved, VERSION)
    last_id = checks.whole("last_id", saved["last_id"], MAX_ID // 2)

    def checked_id(number: Any) -> int:
        return checks.whole("id", number, last_id)

    def place(x: Any, y: Any) -> tuple[float, float]:
        return checks.number("x", x), checks.number("y", y)

    def sensor(x: Any, y: Any, heading: Any, name: Any) -> tuple[float, float, float, str]:
        yaw = math.nan if heading is None else checks.number("heading", heading)
        return *place(x, y), yaw, checks.choice("type", name, types)

    def placement(rows: Any) -> Placement:
        return placement_of_drops([Drop(0, *sensor(*row)) for row in rows])

    def cost(item: Any, key: str) -> float | None:
        return None if item[key] is None else checks.number(key, item[key], 0)

    def drop(item: Any) -> Drop:
        where = sensor(item["x"], item["y"], item["heading"], item["type"])
        aim = None if item["aim"] is None and not item["on_site"] else place(*item["aim"])
        flags = (bool(item[key]) for key in ("reported", "listed", "lost", "unclaimed"))
        reported, listed, lost, unclaimed = flags
        site = aim, bool(item["on_site"]), cost(item, "price"), cost(item, "site_cost")
        return Drop(
            checked_id(item["id"]),
            *where,
            reported,
            listed,
            lost,
            unclaimed,
            *site,
            bool(item["unloaded"]),
        )

    def skip(item: Any) -> Skip:
        x, y = numbers(item, "x", "y")
        return Skip(checked_id(item["id"]), x, y, checks.number("radius", item["radius"], 0))

    ledger = Ledger(
        str(saved["frame"]),
        frozenset(map(checked_id, saved["pins"])),
        tuple(map(skip, saved["skips"])),
        tuple(map(drop, saved["drops"])),
        tuple(map(drop, saved["approved"])),
    )
    plan = saved["plan"]
    targets = Targets(
        str(plan["frame"]),
        np.array([checked_id(number) for number in plan["ids"]], int),
        placement(plan["targets"]),
        np.array([checks.number("range", metres, 0) for metres in plan["ranges"]]),
        checks.number("error", plan["error"], 0),
        str(plan["method"]),
        cost(plan, "budget"),
        itinerary={
            name: tuple(tuple(map(checked_id, trip)) for trip in trips)
            for name, trips in plan["trips"].items()
        },
    )
    if {len(targets.ids), len(targets.ranges), len(plan["targets"])} != {len(set(plan["ids"]))}:
        raise ValueError("its ids and targets do not agree")
    stops = stops_in(targets.itinerary)
    if len(stops) != len(set(stops)):
        raise ValueError("a target is in its trips twice")
    vehicles = {name: _vehicle(item) for name, item in saved["vehicles"].items()}
    topics = tuple(checks.choice("topics", topic, INPUTS) for topic in saved["topics"])
    return SavedMission(last_id, targets, ledger, placement(saved["listed"]), topics, vehicles)
