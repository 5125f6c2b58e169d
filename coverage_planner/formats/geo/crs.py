"""Choosing the metres that a plan is made in, and converting to and from them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..files import FileError, errors_name_file, import_geo

WGS84 = "EPSG:4326"
_REMOTE_GRID = re.compile(r"(?i)(grids=|init=|file=|PARAMETERFILE\[)[^\]]*://")
# A file's own projection is kept if its metres are this true, all round the edge.
MAX_DISTORTION = 0.02


@dataclass(frozen=True)
class Frame:
    """Which coordinates are which.

    `crs` is the plan's system, or None off the Earth. `assumed` is that of grids that name none.
    With `local`, GeoJSON is in the plan's own metres. `others` are the systems of the inputs.
    """

    crs: str | None = None
    default_crs: str | None = None
    local: bool = False
    input_systems: tuple[str, ...] = ()

    def crs_for(self, points: np.ndarray) -> str | None:
        """Return the system of shapes that name none: WGS84, unless they cannot be degrees."""
        if self.local:
            return None
        return self.default_crs if self.default_crs and beyond_degrees(points).any() else WGS84

    def is_same(self, other: str | None) -> bool:
        """Whether coordinates in `other` need no conversion."""
        if other is None or self.crs is None or other == self.crs:
            return other == self.crs
        return bool(parse_crs("crs", other).equals(self.crs, ignore_axis_order=True))


def parse_crs(path: Path | str, crs: str) -> Any:
    """Return a coordinate system that `path` names."""
    pyproj = import_geo("pyproj", path)
    if _REMOTE_GRID.search(crs):
        raise FileError(path, "has a coordinate system that names a network address")
    with errors_name_file(Path(path), pyproj.exceptions.CRSError):
        return pyproj.CRS.from_user_input(crs)


def describe_crs(crs: str) -> str:
    """Return a system's code, or its name if it has none."""
    found = parse_crs("crs", crs)
    return text if len(text := found.to_string()) < 99 else f"the input's system ({found.name})"


@lru_cache(maxsize=32)
def _transformer(path: Path, source: str, target: str) -> Any:
    pyproj = import_geo("pyproj", path)
    with errors_name_file(path, pyproj.exceptions.ProjError):
        ends = parse_crs(path, source), parse_crs(path, target)
        return pyproj.Transformer.from_crs(*ends, always_xy=True)


def transform(
    path: Path | str, points: np.ndarray, source: str | None, target: str | None
) -> np.ndarray:
    """Return (N, 2) points in another system, with infinity for those that have no place in it."""
    if source == target or not len(points):
        return points
    if source is None or target is None:
        raise FileError(
            path,
            "is in geographic coordinates, but the grid has no place on the Earth; "
            "say with --crs what its x and y are",
        )
    # pyproj takes an array of one number for a scalar, which NumPy warns of.
    axes = points.T.tolist() if len(points) == 1 else points.T
    return np.column_stack(_transformer(Path(path), source, target).transform(*axes))


def transform_checked(
    path: Path, points: np.ndarray, source: str | None, target: str | None
) -> np.ndarray:
    """Return (N, 2) points, easting or longitude first, in another system."""
    if source and target and source != target:
        check_degrees(path, points, source)
    converted = transform(path, points, source, target)
    if source != target and not np.isfinite(converted).all():
        raise FileError(path, "lies too far from the other inputs to share their projection")
    return converted


def beyond_degrees(points: np.ndarray) -> np.ndarray:
    """Return which points cannot be a longitude and a latitude."""
    return (np.abs(points) > (360.001, 90.001)).any(axis=1)


def check_degrees(path: Path, points: np.ndarray, crs: str) -> None:
    """Refuse points that cannot be degrees, if their system is in degrees."""
    if parse_crs(path, crs).is_geographic and (beyond := beyond_degrees(points)).any():
        x, y = points[np.argmax(beyond)]
        raise FileError(
            path,
            f"({x:g}, {y:g}) is no longitude and latitude; check their order, "
            "or give their system with --crs, or --crs local if they are plain metres",
        )


def north_at(path: Path, positions: np.ndarray, frame: Frame) -> np.ndarray:
    """Return the yaw of true north at each position. Off the Earth, north is the y axis."""
    if frame.crs is None or positions.shape[1] != 2:
        return np.full(len(positions), np.pi / 2)
    places = transform_checked(path, positions, frame.crs, WGS84)
    # The step is toward the equator, since there may be no room toward the pole.
    step = np.where(places[:, 1:] > 0, -1e-5, 1e-5)
    here, there = (
        transform_checked(path, places + step * (0, k), WGS84, frame.crs) for k in (0, 1)
    )
    return np.arctan2(*((there - here) * np.sign(step)).T[::-1])


def metric_crs(path: Path, outline: np.ndarray, crs: str) -> str:
    """Return `crs` if it is in true metres around an outline, or else a projection that is."""
    lon, lat = transform_checked(path, outline, crs, WGS84).T
    middle = float(np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)), float(lat.mean())
    zone = int((middle[0] + 180) // 6) % 60 + 1
    candidates = (
        crs,
        f"EPSG:{(32600 if middle[1] >= 0 else 32700) + zone}",
        f"+proj=aeqd +lon_0={middle[0]:.4f} +lat_0={middle[1]:.4f} +datum=WGS84 +units=m",
    )
    # The edge of a map of the world is only a meridian, so the inside is judged as well.
    inner = transform_checked(path, (outline + outline.mean(axis=0)) / 2, crs, WGS84)
    lon, lat = np.append(lon, inner[:, 0]), np.append(lat, inner[:, 1])
    for candidate in candidates:
        if distortion(path, candidate, lon, lat) <= MAX_DISTORTION:
            return candidate
    raise FileError(path, "covers too much of the Earth for one flat plan; cut it down")


def distortion(path: Path, crs: str, lon: np.ndarray, lat: np.ndarray) -> float:
    """Return the most that a system's unit differs from a metre, in any direction, as a share."""
    projection = parse_crs(path, crs)
    if not projection.is_projected or projection.axis_info[0].unit_conversion_factor != 1:
        return np.inf
    factors = import_geo("pyproj", path).Proj(projection).get_factors(lon, lat)
    return float(np.abs(np.array([factors.tissot_semimajor, factors.tissot_semiminor]) - 1).max())
