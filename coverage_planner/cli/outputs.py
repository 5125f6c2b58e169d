"""Writes a command's files, and prints its result."""

import argparse
import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..formats.files import FileError, lookup_suffix, write_all
from ..formats.geo.crs import describe_crs
from ..formats.missions import csv_plan
from ..formats.missions.export import ExportedPlan
from ..formats.read_context import FileSpec
from ..loading import output_paths
from ..loading.routes.missions import checked_altitude
from ..loading.study import Study
from ..model.plan import Plan
from ..model.warning_log import counted
from ..sizing import Sizing
from .console import note, print_file
from .flags import with_flag_names
from .scores import outcome_keys, outcome_lines

# These attributes of a `Plan` go into the JSON. The arrays are converted to lists.
_PLAIN = "error share_met sensors_needed method objective elapsed warnings types cost bound optimal"
_ARRAYS = ("positions", "ranges", "losses", "headings", "site_rows", "cut_off", "track_coverage")


def plot_format(path: Path) -> str:
    """Return the image format for a file's suffix."""
    from ..plots.figures import FORMATS

    return lookup_suffix(path, FORMATS, "a plot")


class Outputs:
    """Checks the output paths before the planning, and writes the files after it.

    An output may replace an input file only if that is named in `replaceable`.
    """

    def __init__(
        self, flags: argparse.Namespace, study: Study, replaceable: Sequence[str] = ()
    ) -> None:
        self._flags, self._study = flags, study
        study.finish_reading()
        paths = study.files_for(flags.output, flags.coverage)
        for picture in filter(None, (flags.plot, flags.figure, flags.profile)):
            plot_format(picture)
            paths.append(picture)
        if flags.figure and (study.grid.ndim, study.grid.dims) != (2, 2):
            raise FileError(
                flags.figure, "is a map, which needs two dimensions; use --plot instead"
            )
        if flags.profile:
            from ..plots.heights import check_has_profile

            check_has_profile(study)
        checked_altitude(flags.altitude, study._options)
        if flags.autopilot and not {p.suffix.lower() for p in flags.output} & {
            ".plan",
            ".waypoints",
        }:
            study.notes.append("no mission is written for --autopilot; add -o mission.plan")
        inputs = list(study.paths)
        for name in replaceable:
            inputs.remove(FileSpec.parse(name).path)
        output_paths.check_writable(paths, inputs)

    def finish(
        self,
        plan: Plan,
        headline: str,
        names: Sequence[str] | None = None,
        sizing: Sizing | None = None,
    ) -> None:
        """Write the files and print the result."""
        flags, study = self._flags, self._study
        export = study.export(plan, names, flags.altitude)
        contents = study.rendered(export, flags.output, flags.coverage)
        contents |= self._pictures(export, sizing)
        write_all(contents)

        for text in study.notes:
            note(text)
        for text in plan.warnings:
            note(f"warning: {with_flag_names(text)}")
        if flags.json:
            summary = _summary(export, sizing) | outcome_keys(study, plan)
            print(json.dumps(summary | {"crs": study.crs, "notes": study.notes}))
            return
        prints_csv = flags.command == "plan" and not flags.output
        report = sys.stderr if prints_csv else sys.stdout
        print(headline, *outcome_lines(study, plan), sep="\n", file=report)
        for route, trip in zip(export.routes, plan.trips, strict=False):
            stops = counted(len(trip.rows), "sensor")
            print(f"  {route.title}: {stops}, {trip.length:,.0f} m", file=report)
        if study.frame.crs:
            print(f"x and y are metres in {describe_crs(study.frame.crs)}.", file=report)
        if contents:
            print(f"Wrote {', '.join(map(str, contents))}", file=report)
        if prints_csv:
            print_file(csv_plan.render(Path(), export))

    def _pictures(self, export: ExportedPlan, sizing: Sizing | None) -> dict[Path, bytes]:
        flags, study, pictures = self._flags, self._study, {}
        if flags.plot or flags.figure or flags.profile:
            from ..plots import figures, heights, report

        if flags.plot and sizing:
            tolerated = flags.shortfall if flags.share is None else 1 - flags.share
            pictures[flags.plot] = figures.sizing_figure(study, sizing, tolerated)
        elif flags.plot:
            pictures[flags.plot] = figures.comparison_figure(study, export)
        if flags.figure:
            pictures[flags.figure] = report.report_map(study, export)
        if flags.profile:
            pictures[flags.profile] = heights.heights_figure(flags.profile, export)
        return {path: figures.encode(each, plot_format(path)) for path, each in pictures.items()}


def _summary(export: ExportedPlan, sizing: Sizing | None) -> dict[str, Any]:
    plan = export.plan
    summary = {name: getattr(plan, name) for name in _PLAIN.split()}
    summary |= {n: None if (array := getattr(plan, n)) is None else array.tolist() for n in _ARRAYS}
    summary |= export.heading_columns() | {
        "names": export.labels(),
        "deployed_names": export.deployed.names,
        "route": export.order.tolist(),
        "path": [point for route in export.routes for point in route.path.tolist()],
        "trips": [
            vars(trip) | {"rows": trip.rows.tolist(), "path": trip.path.tolist()}
            for trip in plan.trips
        ],
    }
    if sizing:
        names = "count", "message", "errors", "cost", "bound", "optimal"
        summary |= {name: getattr(sizing, name) for name in names}
        # JSON has no infinity. The message says that no number of sensors meets the target.
        if sizing.bound == math.inf:
            summary["bound"] = None
    return summary
