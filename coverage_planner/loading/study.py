"""From a user's files and numbers to a problem, and from its plan to files."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..formats import fields, positions
from ..formats.files import write_all
from ..formats.geo.crs import parse_crs
from ..formats.missions.export import ExportedPlan
from ..formats.raster.raster import Raster
from ..formats.survey.station_table import StationTable
from ..formats.vector.features import Features
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, field_on, resample
from ..model.option import ANY_NUMBER, Option, pick
from ..model.placement import Placement
from ..model.plan import Plan
from ..model.problem import Problem
from ..model.problem_options import ProblemOptions
from ..scoring.type_table import TypeTable
from . import output_paths, placements
from .common_grid import CommonGrid
from .curves import Curves
from .fields import FieldLoader, number_or_file
from .input_files import Dataset, InputFiles
from .masks import polygons_of
from .regions import Regions, elevation_file
from .sites import SiteInputs, open_footprints, sites_of
from .study_options import File, Files, StudyOptions, as_strings

ALTITUDE = Option(
    50.0, "The height of a .plan's waypoints above home.", bounds=ANY_NUMBER, unit="metres"
)
_FIELDS = ("desired", "sensor_range", "detection", "importance")
_HEIGHTS = ("sensor_height", "target_height", "sensor_z", "target_z")
_MIN_CELLS_A_RANGE = 3


def load(**inputs: Any) -> Study:
    """Return the study of some files and numbers, or raise `InputError`.

    The keywords are the command line's flags for inputs, with `sensor_range` for `--range`,
    `sensor_types` for `--type` and `earth_radius` for `--curvature`. Angles are in radians. A flag
    that may be repeated takes one value or a list.
    """
    study = Study(StudyOptions(**inputs))
    study.finish_reading()
    return study


class Study:
    """A problem made from files, and the way back from its metres to the Earth.

    Attributes:
        problem: The `Problem`.
        deployed: The `Stations` that are already in the field.
        sites: The `Stations` of `problem.sites`, or None.
        notes: What was dropped, ignored or guessed, one sentence each.
        crs: The system of the plan's x and y, or None off the Earth.
    """

    def __init__(self, options: StudyOptions) -> None:
        self._options, self._files = options, InputFiles(options)
        files, self._context = self._files, self._files.context
        self.notes, self.paths = self._context.notes, files.paths
        inputs = {
            name: 1.0
            if (given := getattr(options, name)) is None
            else number_or_file(name, given, files)
            for name in _FIELDS
        }
        areas = [self._area(file) for file in as_strings(options.area)]
        heights = elevation_file(options, files)
        if options.site_footprints and not options.sites:
            raise InputError("site_footprints", "needs --sites")
        self._stack = (
            open_footprints(options.site_footprints, files) if options.site_footprints else []
        )
        self._common = self._common_grid([*inputs.values(), *self._stack[:1]], areas, heights)
        self.grid = self._common.grid
        self.regions = regions = Regions(areas, heights, options, self._common, files)
        self.frame = self._common.frame

        self._levels = levels = FieldLoader(options, self._common, self._context)
        desired, self.sensor_range, self.detection, self.importance = (
            levels.field(name, dataset) for name, dataset in inputs.items()
        )
        wanted = resample(desired, self.grid, np.nan) if isinstance(desired, Field) else desired
        self.desired = field_on(self.grid, np.where(regions.inside, wanted, np.nan))
        self.unreached = regions.route_builder.out_of_reach(self.desired)
        self.keepout = [*regions.kept_out, *regions.excluded, *regions.outside, *self.unreached]
        self.obstacles, self.elevation = regions.obstacles, regions.elevation
        self._walled = [each for each in areas if isinstance(each, Raster) and each.image]

    def _area(self, file: str) -> Dataset:
        dataset = self._files.open(file)
        return polygons_of(dataset, self._context) if isinstance(dataset, Features) else dataset

    def _common_grid(
        self, inputs: Sequence[Dataset | float], areas: Sequence[Dataset], heights: Raster | None
    ) -> CommonGrid:
        desired = [each for each in inputs[:1] if isinstance(each, Raster)]
        rasters = [each for each in inputs if isinstance(each, Raster)]
        zones = [each for each in inputs if isinstance(each, Features)]
        ranked: list[Dataset] = [*desired, *areas, *rasters, *filter(None, [heights]), *zones]
        limit = heights if self._options.depth is not None else None
        common = CommonGrid(ranked, areas, limit, self._files, self._options)
        for dataset in ranked:
            common.admit(dataset)
        return common

    @property
    def crs(self) -> str | None:
        """The system of the plan's x and y, or None off the Earth."""
        return self.frame.crs and parse_crs("crs", self.frame.crs).to_string()

    @cached_property
    def problem(self) -> Problem:
        """The problem that the inputs describe."""
        options = self._options
        curves = Curves(options, self.sensor_range, self._files)
        problem = Problem.from_fields(
            self.desired,
            self.sensor_range,
            self.detection,
            importance=self.importance,
            default_range=options.default_range,
            default_detection=options.default_detection,
            keepout=self.keepout,
            sensor_types=curves.sensor_types or None,
            sites=self._sites and self._sites.stations.positions,
            site_costs=self._sites and self._sites.costs,
            site_footprints=self._sites and self._sites.footprints,
            **self._sight() | {"curve": curves.curve},
        )
        self._note_coarse_cells(problem)
        return problem

    @cached_property
    def _sites(self) -> SiteInputs | None:
        tables = self._tables(self._options.sites, checks.MAX_SITES)
        return sites_of(tables, self._stack, self._levels, self._common) if tables else None

    @property
    def sites(self) -> Placement | None:
        """The listed sites, in the order of `problem.sites`."""
        return self._sites.stations if self._sites else None

    def _sight(self) -> dict[str, Any]:
        """Return the keywords of `Problem` that say what a sensor sees."""
        options, note = self._options, self._context.note
        given = pick(ProblemOptions, vars(options))
        owners = options, *options.sensor_types
        raised = any(getattr(o, name) is not None for o in owners for name in _HEIGHTS)
        if self.obstacles is not None:
            given["obstacles"] = self.obstacles
        elif walled := [each for each in self._walled if (each.array() == 100).any()]:
            note(walled[0].path, "its walls do not block detection; give it as --obstacles too")
        if self.elevation is None:
            if raised and options.earth_radius is None:
                note(
                    "--elevation",
                    "is not given, so the heights of sensors and targets are not used",
                )
            return given
        if options.depth is not None and not raised:
            note(
                "--elevation",
                "only chooses the band of depth; with --sensor-height and --target-height, "
                "the seabed blocks detection too",
            )
            return given
        if not raised:
            note(
                "--elevation",
                "the sensors and their targets lie on the ground, where they see least; "
                "see --sensor-height and --target-height",
            )
        return given | {"elevation": self.elevation}

    def _note_coarse_cells(self, problem: Problem) -> None:
        ranges = problem.sensor_range[(problem.sensor_range > 0) & self.regions.inside]
        if not ranges.size or self._options.site_footprints:
            return
        usual = float(
            np.median(ranges[:: 1 + ranges.size // 10_000])
            * TypeTable(problem).effective_range.min()
        )
        if usual < _MIN_CELLS_A_RANGE * self.grid.resolution:
            lead = self._common.lead
            bare = isinstance(lead, Raster) and lead.affine is None
            self._context.note(
                lead.path,
                f"cells of {self.grid.resolution:.5g} m are too coarse for a range of {usual:.5g} m"
                + ("" if bare else f"; --resolution {float(f'{usual / 5:.2g}'):g} refines them"),
            )

    @cached_property
    def deployed(self) -> Placement:
        """The sensors that are already in the field."""
        return self.stations(self._options.deployed)

    def stations(self, files: Files, *, scored: bool = True) -> Placement:
        """Return the sensors in a file, or in several, under the study's choices of rows.

        Those of a previous plan are not `scored`, so they may lack headings.
        """
        regions = self.regions
        barred = [("in a keep-out", mask) for mask in regions.kept_out]
        barred += [("on excluded ground", mask) for mask in regions.excluded]
        barred += [("in an obstacle", mask) for mask in filter(None, [regions.obstacles])]
        barred += [("outside the area", mask) for mask in regions.outside]
        return placements.stations_of(
            self._tables(files), self.problem, self.frame, barred, self._context, scored
        )

    def _tables(self, files: Files, most: int = checks.MAX_SENSORS) -> list[StationTable]:
        names = [self._files.name(file) for file in as_strings(files)]
        return [
            positions.read_positions(n, self._context, self.frame, self.grid, most) for n in names
        ]

    def finish_reading(self) -> None:
        """Read what is still unread, and refuse a choice of rows or columns that no file met."""
        _ = self.deployed
        self._context.check_used()

    def export(
        self, plan: Plan, names: Sequence[str] | None = None, altitude: float = ALTITUDE.default
    ) -> ExportedPlan:
        """Return a plan of this study with its route and names, for writers and plots."""
        if not isinstance(plan, Plan) or plan.coverage.shape != self.grid.shape:
            raise InputError("plan", "must be a Plan of this study's problem")
        count = len(plan.positions)
        if names is not None and (isinstance(names, str) or len(names) != count):
            raise InputError("names", f"must be a list of {count} names, one for each position")
        labels = [""] * count if names is None else [str(name) for name in names]
        if self.sites and plan.site_rows is not None:
            site_names = [*self.sites.names, ""]
            labels = [
                own or site_names[row] for own, row in zip(labels, plan.site_rows, strict=True)
            ]
        return ExportedPlan(
            plan=plan,
            frame=self.frame,
            grid=self.grid,
            wanted=~np.isnan(self.desired.values),
            route=self.regions.route_builder.route(plan.positions),
            names=labels,
            headings=plan.headings if self.problem.directional else None,
            deployed=self.deployed,
            altitude=ALTITUDE.check("altitude", altitude),
        )

    def rendered(
        self, export: ExportedPlan, outputs: Sequence[Path], coverage: Path | None
    ) -> dict[Path, bytes]:
        """Return the content of every file that these outputs make."""
        contents = {path: positions.WRITERS[path.suffix.lower()](path, export) for path in outputs}
        if coverage:
            field = field_on(self.grid, export.plan.coverage)
            contents |= fields.WRITERS[coverage.suffix.lower()](coverage, field, self.frame)
        return contents

    def write(
        self,
        plan: Plan,
        *files: File,
        coverage: File | None = None,
        names: Sequence[str] | None = None,
        altitude: float = ALTITUDE.default,
    ) -> None:
        """Write a plan to files, as `-o` and `--coverage` do: all of them whole, or none."""
        outputs, raster = [Path(file) for file in files], Path(coverage) if coverage else None
        output_paths.check_writable(
            output_paths.files_for(outputs, raster, self.frame, self.grid), self.paths
        )
        write_all(self.rendered(self.export(plan, names, altitude), outputs, raster))
