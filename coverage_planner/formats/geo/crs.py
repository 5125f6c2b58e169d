"""Chooses a plan's metric coordinate reference system (CRS), and transforms points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..files import FileError, errors_name_file, import_geo

# This also stands for degrees of no stated system. Off the Earth, they are those of that body.
WGS84 = "EPSG:4326"
_EARTH_RADII = (6.3e6, 6.45e6)
_REMOTE_GRID = re.compile(r"(?i)(grids=|init=|file=|PARAMETERFILE\[)[^\]]*://")
# A file's own projection is kept if its scale is within this fraction of true.
MAX_DISTORTION = 0.02


@dataclass(frozen=True)
class Frame:
    """The coordinate system of a plan, and how to treat inputs that name none.

    Attributes:
        crs: The plan's system, or None if the plan is not georeferenced.
        default_crs: The system from `--crs`, for files that name none.
        local: Whether GeoJSON is read as the plan's own metres, as `--crs local` asks.
        input_systems: The systems of the input files.
    """

    crs: str | None = None
    default_crs: str | None = None
    local: bool = False
    input_systems: tuple[str, ...] = ()

    def crs_for(self, points: np.ndarray) -> str | None:
        """Return the system of shapes that name none. Only non-degrees take `default_crs`."""
        if self.local:
            return None
        return (self.default_crs or WGS84) if outside_degree_range(points).any() else WGS84

    def is_plan_crs(self, other: str | None) -> bool:
        """Return whether `other` is the plan's system, so that no transform is needed."""
        if other is None or self.crs is None or other == self.crs:
            return other == self.crs
        return bool(parse_crs("crs", other).equals(self.crs, ignore_axis_order=True))


@lru_cache(maxsize=64)
def parse_crs(path: Path | str, crs: str) -> Any:
    """Return a `pyproj.CRS`. Errors name `path`, the file or option that gave it."""
    pyproj = import_geo("pyproj", path)
    if _REMOTE_GRID.search(crs):
        raise FileError(path, "has a coordinate system that names a URL; save it in a standard one")
    with errors_name_file(Path(path), pyproj.exceptions.CRSError):
        return pyproj.CRS.from_user_input(crs)


def has_metre_unit(parsed: Any) -> bool:
    """Return whether a `pyproj.CRS` is a projection whose unit is the metre."""
    return parsed.is_projected and parsed.axis_info[0].unit_conversion_factor == 1


def describe_crs(crs: str) -> str:
    """Return a system's code, or its name if it has none."""
    found = parse_crs("crs", crs)
    return text if len(text := found.to_string()) < 99 else f"the input's system ({found.name})"


def body_radius(crs: str | None) -> float | None:
    """Return the radius in metres of a system's moon or planet, or None if that is the Earth."""
    ellipsoid = crs and crs != WGS84 and parse_crs("crs", crs).ellipsoid
    if not ellipsoid or _EARTH_RADII[0] < ellipsoid.semi_major_metre < _EARTH_RADII[1]:
        return None
    return ellipsoid.semi_major_metre


def _datum(crs: str) -> str:
    """Return the PROJ parameters for WGS84, or off the Earth for a system's own ellipsoid."""
    if (radius := body_radius(crs)) is None:
        return "+datum=WGS84"
    return f"+a={radius} +b={parse_crs('crs', crs).ellipsoid.semi_minor_metre}"


def on_one_body(path: Path, source: str, target: str) -> tuple[str, str]:
    """Return two systems that can be transformed. Off the Earth, `WGS84` is that body's degrees."""
    off_earth = [each for each in (source, target) if body_radius(each)]
    if not off_earth:
        return source, target
    if len(off_earth) == 1 and WGS84 not in (source, target):
        raise FileError(
            path, "is not on the same planet or moon as the other inputs; check their systems"
        )
    degrees = f"+proj=longlat {_datum(off_earth[0])} +type=crs"
    # Old versions of PROJ take a body in WKT and the same one in a PROJ string for two bodies.
    source, target = (
        parse_crs(path, degrees if each == WGS84 else each).to_wkt() for each in (source, target)
    )
    return source, target


def aligned_longitudes(
    path: Path, parts: Sequence[np.ndarray], crs: str | None
) -> list[np.ndarray]:
    """Return sets of points, each moved by whole turns of longitude to lie nearest the first."""
    if not crs or not parse_crs(path, crs).is_geographic:
        return list(parts)
    middles = np.array([part[:, 0].min() + part[:, 0].max() for part in parts]) / 2
    turns = np.rint((middles[0] - middles) / 360)
    return [np.add(p, (360 * turn, 0)) if turn else p for p, turn in zip(parts, turns, strict=True)]


@lru_cache(maxsize=32)
def _transformer(path: Path, source: str, target: str) -> Any:
    pyproj = import_geo("pyproj", path)
    with errors_name_file(path, pyproj.exceptions.ProjError):
        systems = (parse_crs(path, each) for each in on_one_body(path, source, target))
        return pyproj.Transformer.from_crs(*systems, always_xy=True)


def transform(
    path: Path | str, points: np.ndarray, source: str | None, target: str | None
) -> np.ndarray:
    """Return (N, 2) points in another system, with infinity for any outside its domain."""
    if source == target or not len(points):
        return points
    if source is None or target is None:
        raise FileError(
            path,
            "is georeferenced, but the grid is not; give the grid's coordinate system with --crs",
        )
    # pyproj converts an array of one number to a scalar, which makes NumPy warn.
    axes = points.T.tolist() if len(points) == 1 else points.T
    return np.column_stack(_transformer(Path(path), source, target).transform(*axes))


def transform_checked(
    path: Path, points: np.ndarray, source: str | None, target: str | None
) -> np.ndarray:
    """Return (N, 2) points, x or longitude first, in another system, or raise if any fails."""
    if source and target and source != target:
        check_degrees(path, points, source)
    converted = transform(path, points, source, target)
    if source != target and not np.isfinite(converted).all():
        raise FileError(
            path,
            "lies too far from the other inputs to share their projection; check its coordinates",
        )
    return converted


def outside_degree_range(points: np.ndarray) -> np.ndarray:
    """Return which points cannot be a longitude and a latitude."""
    return (np.abs(points) > (360.001, 90.001)).any(axis=1)


def check_degrees(path: Path, points: np.ndarray, crs: str) -> None:
    """Raise `FileError` if `crs` is geographic and a point is outside the range of degrees."""
    if parse_crs(path, crs).is_geographic and (invalid := outside_degree_range(points)).any():
        x, y = points[np.argmax(invalid)]
        raise FileError(
            path,
            f"({x:g}, {y:g}) is not a longitude and latitude; check their order, give their "
            "system with --crs, or give --crs local if they are plain metres",
        )


def _east_and_north(path: Path, positions: np.ndarray, frame: Frame) -> np.ndarray:
    """Return for each position the matrix whose columns are equal steps east and north.

    They need not be at right angles, and a left-handed system such as Krovak's mirrors them.
    """
    if frame.crs is None or positions.shape[1] != 2 or not len(positions):
        return np.tile(np.eye(2), (len(positions), 1, 1))
    lon, lat = transform_checked(path, positions, frame.crs, WGS84).T.tolist()
    geod, ones = parse_crs(path, frame.crs).get_geod(), [1.0] * len(lon)
    here, east, north = (
        transform_checked(path, np.column_stack(points[:2]), WGS84, frame.crs)
        for points in ((lon, lat), *(geod.fwd(lon, lat, [a] * len(lon), ones) for a in (90, 0)))
    )
    return np.stack([east - here, north - here], axis=-1)


def to_bearings(path: Path, positions: np.ndarray, yaws: np.ndarray, frame: Frame) -> np.ndarray:
    """Return yaws as radians clockwise from true north, or from the y axis if there is no CRS."""
    steps = np.stack([np.cos(yaws), np.sin(yaws)], axis=-1)[..., None]
    east, north = (np.linalg.inv(_east_and_north(path, positions, frame)) @ steps)[..., 0].T
    return np.arctan2(east, north)


def to_yaws(path: Path, positions: np.ndarray, bearings: np.ndarray, frame: Frame) -> np.ndarray:
    """Invert `to_bearings`. Each yaw is within half a turn of that of a bearing from the y axis."""
    steps = np.stack([np.sin(bearings), np.cos(bearings)], axis=-1)[..., None]
    x, y = (_east_and_north(path, positions, frame) @ steps)[..., 0].T
    on_grid = np.pi / 2 - bearings
    return on_grid + (np.arctan2(y, x) - on_grid + np.pi) % (2 * np.pi) - np.pi


def metric_crs(path: Path, outline: np.ndarray, crs: str) -> str:
    """Return `crs` if it is in true metres within an outline, or else a projection that is."""
    lon, lat = transform_checked(path, outline, crs, WGS84).T
    centre = float(np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)), float(lat.mean())
    zone = int((centre[0] + 180) // 6) % 60 + 1
    candidates = (
        crs,
        *([] if body_radius(crs) else [f"EPSG:{(32600 if centre[1] >= 0 else 32700) + zone}"]),
        f"+proj=aeqd +lon_0={centre[0]:.4f} +lat_0={centre[1]:.4f} {_datum(crs)} +units=m",
    )
    # The outline of a world map is only one meridian, so inner points are checked as well.
    inner = transform_checked(path, (outline + outline.mean(axis=0)) / 2, crs, WGS84)
    lon, lat = np.append(lon, inner[:, 0]), np.append(lat, inner[:, 1])
    for candidate in candidates:
        if distortion(path, candidate, lon, lat) <= MAX_DISTORTION:
            return candidate
    raise FileError(path, "covers too much of the Earth for one projection; crop it")


def distortion(path: Path, crs: str, lon: np.ndarray, lat: np.ndarray) -> float:
    """Return a projection's largest relative error of scale at these points, in any direction."""
    projection = parse_crs(path, crs)
    if not has_metre_unit(projection):
        return np.inf
    factors = import_geo("pyproj", path).Proj(projection).get_factors(lon, lat)
    return float(np.abs(np.array([factors.tissot_semimajor, factors.tissot_semiminor]) - 1).max())
