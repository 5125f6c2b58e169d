"""Brings a state file of an earlier version up to date."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...model import checks
from ...model.placement import Placement
from ..inputs.ledger import Drop
from ..inputs.pairing import partners


def from_version_1(saved: Mapping[str, Any]) -> dict[str, Any]:
    """Return a document of version 1 as one of version 2.

    Version 1 kept only the reported sensors, and had one mark for both listed and lost ones. They
    are told apart here by distance. Sites and costs are filled in later, when the sites arrive.
    """
    plan, listed = saved["plan"], saved["listed"]
    within = float(np.median(plan["ranges"])) / 2 if plan["ranges"] else math.inf
    drops = [_drop(item, reported=True, lost=not item["counts"]) for item in saved["drops"]]
    uncounted = [drop for drop in drops if drop["lost"]]
    reports = partners(_placement(listed), _placement([_row(d) for d in uncounted]), within)
    planned = partners(_placement(listed), _placement(plan["deployed"]), within)
    unclaimed = partners(
        _placement(listed), _placement(list(map(_row, saved["unclaimed"]))), within
    )
    for row, (x, y, heading, name) in enumerate(listed):
        entry = {"x": x, "y": y, "heading": heading, "type": name, "listed": True, "lost": False}
        if reports[row] >= 0:
            uncounted[reports[row]].update(entry)
        elif planned[row] >= 0:  # One that the plan did not count yet must still retire a target.
            drops.append(_drop(entry, unclaimed=bool(unclaimed[row] >= 0)))
    pins = [number for number in saved["pins"] if number in plan["ids"]]
    return {
        **saved,
        "version": 2,
        "pins": pins,
        "drops": drops,
        "approved": [],
        "vehicles": {},
        "plan": plan | {"budget": None, "trips": {}},
    }


def _drop(item: Mapping[str, Any], **fields: Any) -> dict[str, Any]:
    return {"id": 0, **Drop._field_defaults, "unloaded": True, **item, **fields}


def _row(item: Mapping[str, Any]) -> list[Any]:
    return [item["x"], item["y"], item["heading"], item["type"]]


def _placement(rows: Sequence[Sequence[Any]]) -> Placement:
    positions = [(checks.number("x", row[0]), checks.number("y", row[1])) for row in rows]
    return Placement(np.reshape(positions, (-1, 2)), types=tuple(str(row[3]) for row in rows))
