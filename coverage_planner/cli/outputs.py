"""What a command writes and prints."""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..formats import csv_positions, fields, nav2_map, npy, positions
from ..formats.export import Export
from ..formats.files import FileError, by_suffix, write_all
from ..formats.geography import system
from ..loading.study import Study
from ..model import checks
from ..model.field import field_on
from ..model.plan import Plan
from ..routing import route
from .console import note


def check_places(paths: Sequence[Path], inputs: Sequence[Path] = ()) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    taken = {path.resolve() for path in inputs}
    for path in paths:
        place = path.resolve()
        if place in taken:
            raise FileError(path, "is also an input or another output; choose another name")
        if place.is_dir():
            raise FileError(path, "is a folder")
        if not place.parent.is_dir() or not os.access(place.parent, os.W_OK):
            raise FileError(path, "is in a folder that is missing or cannot be written")
        taken.add(place)


def plot_format(path: Path) -> str:
    """Return the picture format that a name asks for."""
    from ..plots.figures import FORMATS

    return by_suffix(path, FORMATS, "a plot")


class Outputs:
    """Checks the outputs before the work, so that none of it is lost, and writes them after."""

    def __init__(self, flags: argparse.Namespace, study: Study) -> None:
        self._flags, self._study = flags, study
        self._writers = {
            path: by_suffix(path, positions.WRITERS, "an output") for path in flags.output
        }
        paths = list(flags.output)
        for path, writer in self._writers.items():
            if writer in positions.GEOGRAPHIC and (study.frame.crs is None or study.grid.ndim != 2):
                raise FileError(
                    path,
                    "needs longitude and latitude, but the grid has no place on the Earth; "
                    "see --crs",
                )
        if flags.coverage:
            self._coverage = by_suffix(flags.coverage, fields.WRITERS, "the coverage")
            if self._coverage is not npy.render and study.grid.ndim != 2:
                raise FileError(flags.coverage, "holds two dimensions only; write .npy")
            paths.append(flags.coverage)
            if self._coverage is nav2_map.render:
                paths.append(nav2_map.image_beside(flags.coverage))
        if flags.plot:
            plot_format(flags.plot)
            paths.append(flags.plot)
        if flags.start:
            checks.points("start", [flags.start], study.grid.ndim)
        checks.number("altitude", flags.altitude)
        check_places(paths, study.paths)

    def finish(self, plan: Plan, headline: str, draw: Callable[[Any], Any], **extra: Any) -> None:
        """Write the files and print the result. `draw` makes a figure from the plots module."""
        flags, study = self._flags, self._study
        export = Export(plan, study.frame, route(plan.positions, start=flags.start), flags.altitude)
        contents = {path: writer(path, export) for path, writer in self._writers.items()}
        if flags.coverage:
            contents |= self._coverage(
                flags.coverage, field_on(study.grid, plan.coverage), study.frame
            )
        if flags.plot:
            from ..plots import figures

            contents[flags.plot] = figures.encode(draw(figures), plot_format(flags.plot))
        write_all(contents)

        for text in study.notes:
            note(text)
        for text in plan.warnings:
            note(f"warning: {text}")
        crs = study.frame.crs and system("crs", study.frame.crs).to_string()
        if flags.json:
            print(json.dumps(_summary(export) | {"crs": crs} | extra))
            return
        listed = flags.command == "plan" and not flags.output
        report = sys.stderr if listed else sys.stdout
        print(headline, file=report)
        if crs:
            print(
                f"x and y are metres in {crs if len(crs) < 99 else 'the system of the input'}.",
                file=report,
            )
        if contents:
            print(f"Wrote {', '.join(map(str, contents))}", file=report)
        if listed:
            print(csv_positions.render(Path(), export).decode(), end="")


def _summary(export: Export) -> dict[str, Any]:
    plan = export.plan
    names = (
        "error",
        "share_met",
        "sensors_needed",
        "method",
        "objective",
        "elapsed",
        "warnings",
        "types",
    )
    return {name: getattr(plan, name) for name in names} | {
        "positions": plan.positions.tolist(),
        "ranges": plan.ranges.tolist(),
        "route": export.order.tolist(),
        "losses": None if plan.losses is None else plan.losses.tolist(),
    }
