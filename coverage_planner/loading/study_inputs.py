"""Reads a user's files and numbers, and makes a problem of them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..formats import registry
from ..formats.geo.crs import parse_crs
from ..formats.raster.raster import Raster
from ..formats.survey.station_table import StationTable
from ..formats.vector.features import Features
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, field_on, resample
from ..model.option import pick
from ..model.placement import Placement
from ..model.problem import Problem
from ..model.problem_options import ProblemOptions
from ..model.sensors import SensorType
from ..model.vehicle import Vehicle
from ..model.warning_log import WarningLog
from . import cell_size
from .common_grid import CommonGrid
from .curves import load_curves
from .elevation import ElevationModel
from .elevation_files import open_elevation
from .fields import FieldLoader, number_or_file
from .input_files import Dataset, InputFiles
from .masks import polygons_of
from .placements import placement_from
from .regions import Regions
from .routes.avoidance import locate_position
from .sites import SiteInputs, load_sites, open_footprints
from .study_options import Files, StudyOptions, as_strings, with_names
from .tracks import TrackInputs, TrackLoader

_FIELDS = ("desired", "sensor_range", "detection", "importance")
_HEIGHTS = ("sensor_height", "target_height", "sensor_z", "target_z")


class StudyInputs:
    """The part of a `Study` that reads. That class lists the public attributes."""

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
        self.unreachable = regions.avoidance.out_of_reach(self.desired)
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
        return self.regions.avoidance.vehicles or None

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
