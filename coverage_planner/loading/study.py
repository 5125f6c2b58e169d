"""A study turns a user's files and numbers into a problem, and its plans into files."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..formats import registry
from ..formats.files import write_all
from ..formats.geo.crs import describe_crs, parse_crs
from ..formats.missions.export import ExportedPlan
from ..formats.raster import data_array
from ..formats.raster.raster import Raster
from ..formats.read_context import short_list
from ..formats.survey.station_table import StationTable
from ..formats.vector.features import Features
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, field_on, resample
from ..model.option import pick
from ..model.placement import Placement
from ..model.plan import LEFT_OUT, Plan
from ..model.problem import Problem
from ..model.problem_options import ProblemOptions
from ..model.sensors import SensorType
from ..model.summary import html_summary
from ..model.vehicle import Vehicle
from ..model.warning_log import WarningLog
from ..scoring.type_table import type_table
from . import cell_size
from .common_grid import CommonGrid
from .curves import load_curves
from .elevation import ElevationModel
from .elevation_files import open_elevation
from .fields import FieldLoader, number_or_file
from .input_files import Dataset, InputFiles
from .masks import polygons_of
from .output_paths import check_writable, files_for, left_over
from .placements import placement_from
from .regions import Regions
from .routes.missions import ALTITUDE, MissionBuilder
from .routes.route_builder import locate_position
from .sites import SiteInputs, load_sites, open_footprints
from .study_options import File, Files, StudyOptions, as_strings, with_names
from .tracks import TrackInputs, TrackLoader

_FIELDS = ("desired", "sensor_range", "detection", "importance")
_HEIGHTS = ("sensor_height", "target_height", "sensor_z", "target_z")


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


class Study:
    """A problem made from files. It also writes that problem's plans to files.

    Attributes:
        problem: The `Problem`.
        deployed: The `Stations` that are already in the field.
        sites: The `Stations` of `problem.sites`, or None.
        notes: What was dropped, ignored or guessed. Later calls add to the same list.
        crs: The coordinate system of the plan's x and y, or None if it is not georeferenced.
    """

    def __init__(self, options: StudyOptions, plan_crs: str | None = None) -> None:
        """Georeferenced files are brought into `plan_crs`, if it has true metres where they lie."""
        self.notes: list[str] = []
        self._files = files = InputFiles(options, WarningLog(self.notes.append))
        files.plan_crs = plan_crs
        self._options, self._context, self.paths = options, files.context, files.paths
        inputs = {
            name: 1.0
            if (given := getattr(options, name)) is None
            else number_or_file(name, given, files)
            for name in _FIELDS
        }
        areas = [self._open_area(file) for file in as_strings(options.area)]
        heights = open_elevation(options, files)
        self._footprints: list[Raster] = []
        if options.site_footprints:
            if not options.sites:
                raise InputError("site_footprints", "needs --sites")
            self._footprints = open_footprints(options.site_footprints, files)
        self._common = self._common_grid([*inputs.values(), *self._footprints[:1]], areas, heights)
        self.grid = self._common.grid
        self.regions = regions = Regions(areas, heights, options, self._common, files)
        self.frame = self._common.frame

        self._loader = loader = FieldLoader(options, self._common, self._context)
        desired, self.sensor_range, self.detection, self.importance = (
            loader.field(name, dataset) for name, dataset in inputs.items()
        )
        levels = resample(desired, self.grid, np.nan) if isinstance(desired, Field) else desired
        regions.note_left_out(~np.isnan(levels))
        self.desired = field_on(self.grid, np.where(regions.inside, levels, np.nan))
        self.unreachable = regions.route_builder.out_of_reach(self.desired)
        self.keepout = [*regions.keepouts, *regions.excluded, *regions.outside, *self.unreachable]
        self.obstacles = regions.obstacles
        self.elevation = regions.terrain.elevation if regions.terrain else None
        self._area_maps = [each for each in areas if isinstance(each, Raster) and each.image]

    def __setattr__(self, name: str, value: object) -> None:
        # Once the problem is made, a new value for one of its inputs would have no effect.
        is_new_value = vars(self).get(name, value) is not value
        if is_new_value and "problem" in vars(self) and name not in ("problem", "deployed"):
            raise AttributeError(f"a study's {name} cannot be changed; call load again")
        super().__setattr__(name, value)

    def _open_area(self, file: str) -> Dataset:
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
            common.register(dataset)
        return common

    @property
    def crs(self) -> str | None:
        """The coordinate system of the plan's x and y, or None if it is not georeferenced."""
        return self.frame.crs and parse_crs("crs", self.frame.crs).to_string()

    @cached_property
    def problem(self) -> Problem:
        """The problem that the inputs describe."""
        problem, context = self._problem_for(self.desired), self._context
        if not self._options.site_footprints:
            cell_size.note_short_range(problem, self.regions.inside, self._common, context)
        if terrain := self._blocking_terrain(problem):
            cell_size.note_finer_terrain(problem, terrain, context)
        return problem

    @cached_property
    def _curves(self) -> tuple[Any, Sequence[SensorType]]:
        return load_curves(self._options, self.sensor_range, self._files)

    def _problem_for(self, desired: Field) -> Problem:
        options, (curve, sensor_types) = self._options, self._curves
        return Problem.from_fields(
            desired,
            self.sensor_range,
            self.detection,
            importance=self.importance,
            default_range=options.default_range,
            default_detection=options.default_detection,
            keepout=self.keepout,
            sensor_types=sensor_types or None,
            sites=self._sites and self._sites.placement.positions,
            site_costs=self._sites and self._sites.costs,
            site_footprints=self._sites and self._sites.footprints,
            tracks=self._tracks and self._tracks.pings,
            track_weights=self._tracks and self._tracks.weights,
            base=self._base,
            **self._sight_options() | {"curve": curve},
        )

    @cached_property
    def _tracks(self) -> TrackInputs | None:
        loader = TrackLoader(
            self._options, self._files, self.frame, self.desired, self.regions.land
        )
        return loader.load(self.sensor_range, *self._curves)

    @property
    def track_names(self) -> tuple[str, ...] | None:
        """The name of each of `problem.tracks`, or None without tracks."""
        return self._tracks.names if self._tracks else None

    @property
    def _gates(self) -> tuple[np.ndarray, ...]:
        return self._tracks.gates if self._tracks else ()

    @cached_property
    def _base(self) -> np.ndarray | None:
        if self._options.base is None:
            return None
        return locate_position("base", "--base", self._options.base, self._common, self._context)

    @property
    def vehicles(self) -> tuple[Vehicle, ...] | None:
        """The `vehicles` for `plan`, with the masks that they avoid. It is None without trips."""
        return self.regions.route_builder.vehicles or None

    def _blocking_terrain(self, problem: Problem) -> ElevationModel | None:
        blocks = problem.elevation is not None and problem.site_footprints is None
        return self.regions.terrain if blocks else None

    @cached_property
    def _sites(self) -> SiteInputs | None:
        tables = self._tables(self._options.sites, checks.MAX_SITES)
        return load_sites(tables, self._footprints, self._loader, self._common) if tables else None

    @property
    def sites(self) -> Placement | None:
        """The listed sites, in the order of `problem.sites`."""
        return self._sites.placement if self._sites else None

    def _sight_options(self) -> dict[str, Any]:
        """Return the keywords of `Problem` that say what a sensor sees."""
        options, log = self._options, self._context.log
        given = pick(ProblemOptions, vars(options))
        configs = options, *options.sensor_types
        has_heights = any(getattr(o, name) is not None for o in configs for name in _HEIGHTS)
        if self.obstacles is not None:
            given["obstacles"] = self.obstacles
        elif with_walls := [each for each in self._area_maps if (each.array() == 100).any()]:
            path = with_walls[0].path
            log.add(f"{path}: its walls do not block detection; give it as --obstacles too")
        if self.elevation is None:
            if has_heights and options.earth_radius is None:
                log.add("--elevation is not given, so heights of sensors and targets are ignored")
            return given
        if options.depth is not None and not has_heights:
            log.add(
                "--elevation only chooses the band of depth; for the seabed to block detection, "
                "give --sensor-height and --target-height"
            )
            return given
        if not has_heights:
            log.add(
                "--elevation blocks most at ground level, where the sensors and targets are; "
                "raise them with --sensor-height and --target-height"
            )
        return given | {"elevation": self.elevation}

    @cached_property
    def deployed(self) -> Placement:
        """The sensors that are already in the field."""
        deployed = self.stations(self._options.deployed)
        self.problem._deployed_in_study = deployed.positions
        return deployed

    def stations(self, files: Files, *, scored: bool = True) -> Placement:
        """Return the sensors in one or several files, filtered by the study's options.

        Pass `scored=False` for a previous plan, whose sensors may lack headings.
        """
        regions = self.regions
        masks = {
            "in a keep-out": regions.keepouts,
            "on excluded ground": regions.excluded,
            "in an obstacle": [regions.obstacles] if regions.obstacles else [],
            "outside the area": regions.outside,
        }
        return placement_from(
            self._tables(with_names("stations", files)), self.problem, self.frame, masks, scored
        )

    def _tables(self, files: Files, limit: int = checks.MAX_SENSORS) -> list[StationTable]:
        specs = [self._files.spec(file) for file in as_strings(files)]
        return [
            registry.read_positions(s, self._context, self.frame, self.grid, limit) for s in specs
        ]

    def finish_reading(self) -> None:
        """Read the remaining files, and refuse a filter or column title that no file used."""
        _ = self.deployed
        self._context.check_used()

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
        routes = self.regions.route_builder.routes(plan)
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
            self.regions.route_builder,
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

    def render_files(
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
        write_all(self.render_files(self.export(plan, names, altitude), outputs, raster))


def _import_optional(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ImportError(f"This needs {name}, which is optional; run pip install {name}") from None
