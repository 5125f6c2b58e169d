"""A study: the problem in a user's files, whose plans it turns into files and other objects."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..formats import registry
from ..formats.files import write_all
from ..formats.geo.crs import describe_crs
from ..formats.missions.export import ExportedPlan
from ..formats.raster import data_array
from ..formats.read_context import short_list
from ..model.errors import InputError
from ..model.field import field_on
from ..model.placement import Placement
from ..model.plan import LEFT_OUT, Plan
from ..model.summary import html_summary
from ..scoring.type_table import type_table
from . import cell_size
from .output_paths import check_writable, files_for, left_over
from .routes.missions import ALTITUDE, MissionBuilder
from .routes.route_builder import RouteBuilder
from .study_inputs import StudyInputs
from .study_options import File, StudyOptions


def load(**inputs: Any) -> Study:
    """Return the study of some files and numbers, or raise `InputError`.

    The keywords are the command line's flags for inputs, with `sensor_range` for `--range`,
    `sensor_types` for `--type`, `earth_radius` for `--curvature` and `vehicles`, a list of
    `Vehicle`s, for `--vehicle`. Angles are in radians. A flag that may be repeated takes one value
    or a list. In place of a file, any of them takes a
    GeoDataFrame, a DataFrame, a shapely geometry, an xarray DataArray or a NumPy matrix.
    """
    study = Study(StudyOptions(**inputs))
    study.finish_reading()
    return study


class Study(StudyInputs):
    """A problem made from files. It also writes that problem's plans to files.

    Attributes:
        problem: The `Problem`.
        deployed: The `Stations` that are already in the field.
        sites: The `Stations` of `problem.sites`, or None.
        notes: What was dropped, ignored or guessed. Later calls add to the same list.
        crs: The coordinate system of the plan's x and y, or None if it is not georeferenced.
    """

    def export(
        self, plan: Plan, names: Sequence[str] | None = None, altitude: float = ALTITUDE.default
    ) -> ExportedPlan:
        """Return a plan of this study with its route and names, for writers and plots."""
        self._check_own(plan)
        count = len(plan.positions)
        if names is not None and (isinstance(names, str) or len(names) != count):
            raise InputError("names", f"must be a list of {count} names, one for each position")
        labels = [""] * count if names is None else [str(name) for name in names]
        if self.sites and plan.site_rows is not None:
            names = [*self.sites.names, ""]  # A sensor that is on no site has the row -1.
            labels = [own or names[row] for own, row in zip(labels, plan.site_rows, strict=True)]
        self._context.log.add(*(text for text in plan.warnings if text.startswith(LEFT_OUT)))
        if terrain := self._blocking_terrain(self.problem):
            cell_size.note_finer_share(
                plan, self.deployed, self.desired, self._problem_for, terrain, self._context
            )
        headings = plan.headings if self.problem.directional else None
        routes = RouteBuilder(
            self.regions.avoidance, self._context.log, returns_home=bool(self._options.autopilot)
        ).routes(plan)
        if count and self.grid.ndim == 2 and (plan.trips or self._options.autopilot):
            self.regions.hazards.note_all([route for route in routes if len(route.order)])
        return ExportedPlan(
            plan=plan,
            frame=self.frame,
            grid=self.grid,
            wanted=~np.isnan(self.desired.values),
            routes=routes,
            sensors=Placement(plan.positions, tuple(labels), plan.types, headings),
            deployed=self.deployed,
            missions=self._missions(plan, altitude),
            log=self._context.log,
        )

    def _missions(self, plan: Plan, altitude: float) -> MissionBuilder:
        yaws = np.full(len(plan.positions), np.nan)
        if self.problem.directional:
            table = type_table(self.problem)
            turns = table.directional[table.indices("types", plan.types, len(yaws))]
            yaws[turns] = plan.headings[turns]
        return MissionBuilder(
            self._options,
            self.regions.avoidance,
            self.regions.hazards,
            altitude=altitude,
            yaws=yaws,
            types=plan.types,
        )

    def to_geodataframe(self, plan: Plan) -> Any:
        """Return a plan's sensors as points in `crs`, with the columns of a plan's CSV."""
        geopandas = _import_optional("geopandas")
        export = self.export(plan)
        points = geopandas.points_from_xy(*export.xy.T, *plan.positions.T[2:], crs=self.frame.crs)
        return geopandas.GeoDataFrame(export.attribute_columns(), geometry=points)

    def to_dataarray(self, plan: Plan) -> Any:
        """Return a plan's coverage as an xarray DataArray, with its coordinates and system."""
        self._check_own(plan)
        xarray = _import_optional("xarray")
        return data_array.from_grid(xarray, plan.coverage, self.grid, self.frame.crs)

    def _repr_html_(self) -> str:
        grid, wanted = self.grid, np.count_nonzero(~np.isnan(self.desired.values))
        facts = {
            "Grid": f"{' x '.join(map(str, grid.shape[::-1]))} cells of {grid.resolution:.4g} m",
            "Cells with a desired level": f"{wanted:,}",
            "Coordinate system": self.frame.crs and describe_crs(self.frame.crs),
            "Deployed sensors": self.deployed.count or None,
            "Listed sites": self.sites and self.sites.count,
            "Tracks": self._tracks and f"{len(self._tracks.names):,}",
        }
        return html_summary("Study", facts, self.notes)

    def _check_own(self, plan: Plan) -> None:
        if not isinstance(plan, Plan) or plan.coverage.shape != self.grid.shape:
            raise InputError("plan", "must be a Plan of this study's problem")

    def files_for(self, outputs: Sequence[Path], coverage: Path | None) -> list[Path]:
        """Return the files that these outputs name. Refuse a format that cannot hold the plan."""
        return files_for(outputs, coverage, self.frame, self.grid, bool(self._options.autopilot))

    def rendered(
        self, export: ExportedPlan, outputs: Sequence[Path], coverage: Path | None
    ) -> dict[Path, bytes]:
        """Return the content of every file that these outputs create."""
        contents: dict[Path, bytes] = {}
        named = self.files_for(outputs, coverage)
        for output in outputs:
            plan_writer = registry.PLAN_WRITERS[output.suffix.lower()]
            parts = export.by_route(output) if plan_writer.one_route else {output: export}
            others = [path for path in named if path != output]
            check_writable([path for path in parts if path != output], [*self.paths, *named])
            contents |= {path: plan_writer.render(path, part) for path, part in parts.items()}
            if plan_writer.one_route and (stale := left_over(output, [*parts, *others])):
                self._context.log.add(
                    f"warning: older files are not part of this plan: {short_list(stale)}; "
                    "delete them, so that no vehicle is given one"
                )
        if coverage:
            writer = registry.COVERAGE_WRITERS[coverage.suffix.lower()]
            field = field_on(self.grid, export.plan.coverage)
            contents |= writer.render(coverage, field, self.frame)
        return contents

    def write(
        self,
        plan: Plan,
        *files: File,
        coverage: File | None = None,
        names: Sequence[str] | None = None,
        altitude: float = ALTITUDE.default,
    ) -> None:
        """Write a plan to files, as `-o` and `--coverage` do. If one fails, none is written.

        `altitude` is a mission's height in metres. With several trips, a format that holds one
        route gets a file for each, such as mission-trip2.plan for mission.plan.
        """
        outputs, raster = [Path(file) for file in files], Path(coverage) if coverage else None
        check_writable(self.files_for(outputs, raster), self.paths)
        write_all(self.rendered(self.export(plan, names, altitude), outputs, raster))


def _import_optional(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ImportError(f"This needs {name}, which is optional; run pip install {name}") from None
