"""Choosing the metres that a plan is made in, and converting to and from them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .files import FileError, blaming, geo_package

WGS84 = "EPSG:4326"
# A file's own projection is kept if its metres are this true, all round the edge.
_MOST_DISTORTION = 0.02


@dataclass(frozen=True)
class Frame:
    """Which coordinates are which.

    `crs` is the plan's system, or None off the Earth. `assumed` is that of grids that name none.
    With `local`, GeoJSON is in the plan's own metres.
    """

    crs: str | None = None
    assumed: str | None = None
    local: bool = False

    def is_same(self, other: str | None) -> bool:
        """Whether coordinates in `other` need no conversion."""
        if other is None or self.crs is None or other == self.crs:
            return other == self.crs
        return bool(system("crs", other).equals(self.crs, ignore_axis_order=True))


def system(path: Path | str, crs: str) -> Any:
    """Return a coordinate system that `path` names."""
    pyproj = geo_package("pyproj", path)
    with blaming(Path(path), pyproj.exceptions.CRSError):
        return pyproj.CRS.from_user_input(crs)


def convert(path: Path, points: np.ndarray, source: str | None, target: str | None) -> np.ndarray:
    """Return (N, 2) points, easting or longitude first, in another system."""
    if source == target or not len(points):
        return points
    if source is None or target is None:
        raise FileError(
            path,
            "is in geographic coordinates, but the grid has no place on the Earth; "
            "say with --crs what its x and y are",
        )
    _check_degrees(path, points, source)
    pyproj = geo_package("pyproj", path)
    with blaming(path, pyproj.exceptions.ProjError):
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        converted = np.column_stack(transformer.transform(*points.T.tolist()))
    if not np.isfinite(converted).all():
        raise FileError(path, "lies too far from the other inputs to share their projection")
    return converted


def _check_degrees(path: Path, points: np.ndarray, crs: str) -> None:
    beyond = (np.abs(points) > (360.001, 90.001)).any(axis=1)
    if system(path, crs).is_geographic and beyond.any():
        x, y = points[np.argmax(beyond)]
        raise FileError(
            path,
            f"({x:g}, {y:g}) is no longitude and latitude; check their order, "
            "or give --crs local if they are metres",
        )


def metric_system(path: Path, outline: np.ndarray, crs: str) -> str:
    """Return `crs` if it is in true metres around an outline, or else a projection that is."""
    _check_degrees(path, outline, crs)
    lon, lat = convert(path, outline, crs, WGS84).T
    middle = float(np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)), float(lat.mean())
    zone = int((middle[0] + 180) // 6) % 60 + 1
    candidates = (
        crs,
        f"EPSG:{(32600 if middle[1] >= 0 else 32700) + zone}",
        f"+proj=aeqd +lon_0={middle[0]:.4f} +lat_0={middle[1]:.4f} +datum=WGS84 +units=m",
    )
    for candidate in candidates:
        if _distortion(path, candidate, lon, lat) <= _MOST_DISTORTION:
            return candidate
    raise FileError(path, "covers too much of the Earth for one flat plan; cut it down")


def _distortion(path: Path, crs: str, lon: np.ndarray, lat: np.ndarray) -> float:
    projection = system(path, crs)
    if not projection.is_projected or projection.axis_info[0].unit_conversion_factor != 1:
        return np.inf
    factors = geo_package("pyproj", path).Proj(projection).get_factors(lon, lat)
    return float(np.abs(np.array([factors.meridional_scale, factors.parallel_scale]) - 1).max())
