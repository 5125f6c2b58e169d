"""From the flags that plan, evaluate and size share to a problem and its sensors."""

from __future__ import annotations

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..formats import csv_curve
from ..formats.files import FileError
from ..formats.positions import read_positions
from ..loading.study import Sources, Study
from ..model import checks
from ..model.placement import Placement
from ..model.problem import Problem
from ..model.sensors import DEFAULT_TYPE, SensorType
from .console import note


class Job:
    """The problem that the flags describe. `counts` holds those of the types that give one."""

    def __init__(self, flags: argparse.Namespace) -> None:
        checks.number("keepout_threshold", flags.keepout_threshold, 1, 100)
        self.study = study = Study(
            Sources(**{each.name: getattr(flags, each.name) for each in fields(Sources)})
        )
        self.counts = {kind["name"]: kind["count"] for kind in flags.types if "count" in kind}
        self.problem = Problem.from_fields(
            study.desired,
            study.sensor_range,
            study.detection,
            importance=study.importance,
            default_range=flags.default_range,
            default_detection=flags.default_detection,
            keepout=study.keepout,
            curve=self._curve(flags.curve),
            sensor_types=[self._sensor_type(**kind) for kind in flags.types] or None,
        )
        self.deployed = self.sensors(flags.deployed)
        study.paths += filter(None, [flags.deployed])

    def _sensor_type(
        self, name: str, count: int = 0, curve: str | None = None, **factors: float
    ) -> SensorType:
        return SensorType(name, curve=None if curve is None else self._curve(curve), **factors)

    def _curve(self, text: str) -> Any:
        path = Path(text)
        if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
            return text
        self.study.paths.append(path)
        return csv_curve.read(path)

    def sensors(self, path: Path | None) -> Placement:
        """Return the sensors of a file, whose types the problem must know."""
        grid = self.study.grid
        if path is None:
            return Placement(np.empty((0, grid.ndim)), None)
        found = read_positions(path, self.study.frame, grid)
        positions, types = found.positions, found.types
        local = grid.to_local(positions)
        if (off := ((local < 0) | (local > grid.shape[::-1])).any(axis=1)).any():
            note(f"{path}: {off.sum()} of {len(local)} sensors lie off the grid")
        names = [kind.name for kind in self.problem.sensor_types]
        written = set(types or ())
        if len(names) == 1 and (len(written) < 2 or names == [DEFAULT_TYPE]):
            if written - {"", DEFAULT_TYPE, *names}:
                note(f"{path}: its types are ignored; describe them with --type")
            return Placement(positions, None)
        if len(positions) and types is None:
            raise FileError(path, f"must give each sensor's type: one of {', '.join(names)}")
        if unknown := written - set(names):
            raise FileError(path, f"has the type {min(unknown)!r}, which no --type describes")
        return Placement(positions, types)
