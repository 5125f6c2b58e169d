"""Loads tracks, points and gates, and turns them into pings."""

import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..formats import registry
from ..formats.files import FileError
from ..formats.geo.crs import Frame
from ..formats.in_memory import InMemory
from ..formats.read_context import FileSpec
from ..formats.survey import track_readers
from ..formats.survey.track_readers import Reading, Track
from ..formats.tables.quantities import DURATIONS, SPEEDS, split_unit, typed_number
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, grid_of
from ..model.sensors import SensorType
from ..pings import gate_tracks, interval_limits, pings_along, pings_between
from .input_files import InputFiles
from .study_options import StudyOptions, as_strings

_NUMBERS = re.compile(r"[-+\d.e\s()\[\],;]+")


@dataclass(frozen=True, eq=False)
class TrackInputs:
    """The tracks and weights that `Problem` takes, with each track's name and any gates."""

    pings: list[np.ndarray]
    weights: np.ndarray | None
    names: tuple[str, ...]
    gates: tuple[np.ndarray, ...] = ()


class TrackLoader:
    """Reads the options `tracks`, `points` and `gate`.

    `desired` is NaN outside the area. Without masks of `land`, a tag never leaves that area.
    """

    def __init__(
        self,
        options: StudyOptions,
        files: InputFiles,
        frame: Frame,
        desired: Field,
        land: Sequence[Field],
    ) -> None:
        self._options, self._files, self._frame, self._desired = options, files, frame, desired
        self._land, self._note = land, files.context.note
        self._speed, self._interval = _speed(options.track_speed), _interval(options.ping_interval)
        self._rng = np.random.default_rng(0)

    def load(
        self, sensor_range: Field | float, curve: Any, sensor_types: Sequence[SensorType]
    ) -> TrackInputs | None:
        """Return the tracks, if there are any. The sensors decide how long a gate's tracks are."""
        options = self._options
        tracks, points = as_strings(options.tracks), as_strings(options.points)
        if gates := _gate_specs(options.gate, self._files):
            if tracks or points:
                raise InputError("gate", "makes its own tracks; leave out --tracks and --points")
            return self._crossings(gates, self._radius(sensor_range, curve, sensor_types))
        for name in "track_speed", "ping_interval":
            if getattr(options, name) is not None and not tracks:
                raise InputError(name, "needs --tracks or --gate")
        if options.crossings != StudyOptions.crossings:
            raise InputError("crossings", "needs --gate")
        specs = [self._files.spec(file) for file in (*tracks, *points)]
        found = [self._pings_in(spec) for spec in specs[: len(tracks)]]
        found += [self._read(spec, Reading.POINTS) for spec in specs[len(tracks) :]]
        weighted = [each[0].weight is not None for each in found]
        if any(weighted) and not all(weighted):
            path = specs[weighted.index(False)].path
            raise FileError(path, "has no column of weights, though other tracks do; add one")
        joined = [track for each in found for track in each]
        if not joined:
            return None
        return TrackInputs(
            [track.parts[0] for track in joined],
            np.array([track.weight for track in joined]) if any(weighted) else None,
            _distinct([track.name for track in joined]),
        )

    def _radius(
        self, sensor_range: Field | float, curve: Any, sensor_types: Sequence[SensorType]
    ) -> float:
        """Return a distance beyond which no sensor detects."""
        if self._options.site_footprints:
            return math.hypot(*self._desired.values.shape) * self._desired.resolution
        if isinstance(sensor_range, Field):
            sensor_range = max(np.nanmax(sensor_range.values), self._options.default_range)
        curves: list[tuple[float, Any]] = [
            (each.range_factor, curve if each.curve is None else each.curve)
            for each in sensor_types
        ]
        return sensor_range * max(factor * own[-1, 0] for factor, own in curves or [(1, curve)])

    def _read(self, spec: FileSpec, reading: Reading) -> list[Track]:
        context, grid = self._files.context, grid_of(self._desired)
        shapes = registry.read_shapes(spec, context, "a file of tracks or points")
        tracks = track_readers.read(spec, shapes, reading, context, self._frame, grid)
        if not tracks:
            raise FileError(spec.path, "holds no position; check its rows and the filters")
        return tracks

    def _pings_in(self, spec: FileSpec) -> list[Track]:
        """Return a file's tracks, each with its pings as its one part."""
        speed, interval = self._speed, self._interval
        if speed and not interval:
            raise InputError("track_speed", "needs --ping-interval too")
        reading = Reading.LINES if speed else Reading.TIMED if interval else Reading.PINGS
        tracks = self._read(spec, reading)
        if not speed and (tracks[0].is_line or (interval and tracks[0].seconds is None)):
            raise FileError(
                spec.path, "has no times; give --track-speed and --ping-interval to place its pings"
            )
        if not interval:
            if any(len(track.parts[0]) > 1 for track in tracks):
                self._note(spec.path, "each position is one ping; --ping-interval puts in others")
            return tracks
        if tracks[0].seconds is not None:
            self._note_times(spec.path, tracks)
        return [t._replace(parts=[self._pings_of(t, interval)]) for t in tracks]

    def _pings_of(self, track: Track, interval: tuple[float, float]) -> np.ndarray:
        if not self._speed:
            assert track.seconds is not None
            return pings_between(track.parts[0], track.seconds, interval, self._rng)
        seed = int(self._rng.integers(2**32))
        return np.vstack(
            [
                pings_along(part, speed=self._speed, ping_interval=interval, seed=seed + number)
                for number, part in enumerate(track.parts)
            ]
        )

    def _note_times(self, path: Path, tracks: Sequence[Track]) -> None:
        if self._speed:
            self._note(path, "its times only order the positions, since --track-speed is given")
            return
        gaps = np.concatenate([np.diff(t.seconds) for t in tracks if t.seconds is not None])
        if not gaps.sum():
            raise FileError(path, "has no track that lasts any time; leave out --ping-interval")
        metres = sum(np.linalg.norm(np.diff(t.parts[0], axis=0), axis=1).sum() for t in tracks)
        self._note(
            path,
            f"the pings lie on straight lines between its positions, which are up to "
            f"{gaps.max():,.0f} s apart, at a mean speed of {metres / gaps.sum():.3g} m/s",
        )

    def _crossings(self, specs: Sequence[FileSpec], radius: float) -> TrackInputs:
        speed, interval, count = self._speed, self._interval, self._options.crossings
        if not speed or not interval:
            raise InputError("gate", "needs --track-speed and --ping-interval")
        if self._desired.values.ndim != 2:
            raise InputError("gate", "needs a grid of two dimensions")
        gates, pings, names = [], [], []
        for spec in specs:
            for line in self._read(spec, Reading.LINES):
                for part in line.parts:
                    if not np.ptp(part, axis=0).any():
                        raise FileError(spec.path, "must be a line, from one bank to the other")
                    gates.append(part)
                    tracks = gate_tracks(
                        part,
                        speed=speed,
                        ping_interval=interval,
                        length=max(2 * radius, checks.MIN_LENGTH),
                        crossings=count,
                    )
                    pings += (kept := self._within_area(spec.path, part, tracks))
                    name = line.name or f"gate {len(gates)}"
                    names += [f"{name} crossing {row}" for row in range(1, len(kept) + 1)]
        return TrackInputs(pings, None, tuple(names), tuple(gates))

    def _within_area(
        self, path: Path, gate: np.ndarray, tracks: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Return the crossings that pass the gate within the area, without their pings on land."""
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(gate, axis=0), axis=1)))
        at = (np.arange(len(tracks)) + 0.5) * along[-1] / len(tracks)
        passes = np.column_stack([np.interp(at, along, axis) for axis in gate.T])
        inside = ~np.isnan(self._desired.at(passes, outside=np.nan))
        if not inside.any():
            raise FileError(path, "lies outside the area; check its coordinates")
        tracks = [track for track, keep in zip(tracks, inside, strict=True) if keep]
        pings = np.vstack(tracks)
        wet, where = ~np.isnan(self._desired.at(pings, outside=0)), "outside the area"
        if self._land:
            wet = np.all([mask.at(pings, outside=0) == 0 for mask in self._land], axis=0)
            where = "on land"
        masks = np.split(wet, np.cumsum([len(track) for track in tracks])[:-1])
        self._note(
            path,
            f"{len(tracks):,} tags cross the {along[-1] * inside.mean():,.0f} m of the gate that "
            "lie in the area, straight and at a right angle"
            + f"; the {1 - wet.mean():.0%} of their pings {where} are left out"
            * bool(1 - wet.mean() >= 0.005),
        )
        # A tag that sends no ping from the water still counts, so it keeps them all.
        return [t[mask] if mask.any() else t for t, mask in zip(tracks, masks, strict=True)]


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Return the names, with its number after each that is missing or shared."""
    uses = Counter(names)
    return tuple(
        name if name and uses[name] == 1 else f"{name} number {row}".lstrip()
        for row, name in enumerate(names, 1)
    )


def _gate_specs(given: Any, files: InputFiles) -> list[FileSpec]:
    """Return the gates, each of which may be a file, an object, or its ends as numbers or text."""
    if given is None:
        return []
    if isinstance(given, str) and _NUMBERS.fullmatch(given):
        try:
            given = [float(number) for number in re.findall(r"[^\s()\[\],;]+", given)]
        except ValueError:
            raise InputError("gate", f"must be like X1,Y1,X2,Y2 or a file, not {given!r}") from None
    if isinstance(given, str | os.PathLike):
        return [files.spec(given)]
    if not isinstance(given, list | tuple):
        return [files.spec(InMemory.of("gate", given))]
    if len(given) > 1 and all(_is_part_of_line(word) for word in given):
        return _gate_specs(" ".join(given), files)
    if not given or not _is_position(given[0]):
        return [spec for each in given for spec in _gate_specs(each, files)]
    numbers = checks.real_array("gate", given)
    if numbers.size < 4 or numbers.size % 2 or numbers.shape[1:] not in ((), (2,)):
        raise InputError("gate", "must be two or more positions, as in X1,Y1,X2,Y2, or a file")
    return [files.spec(InMemory.of("gate", numbers.reshape(-1, 2)))]


def _is_part_of_line(word: Any) -> bool:
    """Return whether a word of a command line is a coordinate or two, and so a part of a gate."""
    return isinstance(word, str) and bool(_NUMBERS.fullmatch(word)) and word.count(",") < 3


def _is_position(value: Any) -> bool:
    """Return whether a value is a number, or a sequence that begins with one."""
    is_sequence = isinstance(value, list | tuple | np.ndarray) and len(value) > 0
    return isinstance(value[0] if is_sequence else value, int | float | np.number)


def _speed(given: Any) -> float | None:
    if isinstance(given, str):
        if (number := typed_number(given, SPEEDS)) is None:
            raise InputError("track_speed", f"must be like 1.5, 4km/h or 2kn, not {given!r}")
        given = number
    return None if given is None else checks.positive("track_speed", given)


def _interval(given: Any) -> tuple[float, float] | None:
    if isinstance(given, str):
        ends = [split_unit(each, DURATIONS) for each in re.split(r":|(?<=[\d s])-", given)]
        numbers = [typed_number(number, {}) for number, _ in ends]
        if None in numbers:
            raise InputError("ping_interval", f"must be like 90, 2min or 60:120, not {given!r}")
        sizes = [size or ends[-1][1] or 1 for _, size in ends]
        given = np.squeeze(np.array(numbers) * sizes).tolist()
    return None if given is None else interval_limits(given)
