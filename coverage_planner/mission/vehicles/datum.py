"""Converts between latitude and longitude and the plan's frame, as robot_localization does."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...model.errors import InputError

# This is the status of a NavSatFix that has no fix.
NO_FIX = -1
# Beyond this many metres from the datum, its projection is no longer in true metres.
MAX_DISTANCE = 500e3


class Datum:
    """The frame whose origin is at a latitude and longitude, with x at `yaw` from true east.

    Its metres are those of the origin's UTM zone, or of the tangent plane if `local_cartesian`.
    `crs` names that projection, in which the frame's origin is at `origin` and its x axis has the
    yaw `rotation`.
    """

    def __init__(
        self, latitude: float, longitude: float, yaw: float, local_cartesian: bool = False
    ) -> None:
        import pyproj

        self.crs = (
            f"+proj=ortho +lat_0={latitude} +lon_0={longitude} +datum=WGS84 +units=m +type=crs"
            if local_cartesian
            else _utm_crs(latitude, longitude)
        )
        self._degrees = longitude, latitude
        self._geod = pyproj.Geod(ellps="WGS84")
        self._project = pyproj.Transformer.from_crs("EPSG:4326", self.crs, always_xy=True).transform
        self.origin = np.array(self._project(longitude, latitude))
        self.rotation = yaw + float(self._east(np.array([self._degrees]))[0])
        cos, sin = np.cos(self.rotation), np.sin(self.rotation)
        self._axes = np.array([[cos, -sin], [sin, cos]])

    def from_projected(self, points: np.ndarray) -> np.ndarray:
        """Return (N, 2) points of `crs` as positions in the frame."""
        return (points - self.origin) @ self._axes

    def to_degrees(self, positions: np.ndarray) -> np.ndarray:
        """Return the longitude and the latitude of (N, 2) positions."""
        x, y = (positions @ self._axes.T + self.origin).T.tolist()
        return np.column_stack(self._project(x, y, direction="INVERSE"))

    def to_true_yaws(self, positions: np.ndarray, yaws: np.ndarray) -> np.ndarray:
        """Return yaws in the frame as yaws from true east."""
        return yaws + self.rotation - self._east(self.to_degrees(positions))

    def position_of_fix(
        self, topic: str, status: int, latitude: float, longitude: float, altitude: float
    ) -> tuple[float, float]:
        """Return the position of a GPS fix in the frame, or raise `InputError`."""
        if status == NO_FIX:
            raise InputError(topic, "has no fix")
        for name, value in ("latitude", latitude), ("longitude", longitude), ("altitude", altitude):
            if not np.isfinite(value):
                raise InputError(topic, f"has {value} for its {name}")
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise InputError(topic, f"({latitude:g}, {longitude:g}) is no latitude and longitude")
        if self._geod.inv(*self._degrees, longitude, latitude)[2] > MAX_DISTANCE:
            raise InputError(topic, f"is more than {MAX_DISTANCE / 1000:g} km from datum")
        x, y = self.from_projected(np.array(self._project(longitude, latitude))).tolist()
        return x, y

    def _east(self, degrees: np.ndarray) -> np.ndarray:
        """Return the yaw of true east in `crs` at each point, which is the meridian convergence."""
        (lon, lat), count = degrees.T.tolist(), len(degrees)
        step = self._geod.fwd(lon, lat, [90.0] * count, [1.0] * count)[:2]
        dx, dy = np.subtract(self._project(*step), self._project(lon, lat))
        return np.arctan2(dy, dx)


@lru_cache(maxsize=4)
def datum_of(values: Sequence[float] | None, local_cartesian: bool) -> Datum | None:
    """Return the frame that the parameters datum and use_local_cartesian describe, if any."""
    if values is None:
        return None
    latitude, longitude, yaw = values
    return Datum(latitude, longitude, yaw, local_cartesian)


def _utm_crs(latitude: float, longitude: float) -> str:
    """Return the standard UTM zone of a place, or near a pole the polar stereographic system."""
    if not -80 <= latitude < 84:
        return "EPSG:5041" if latitude > 0 else "EPSG:5042"
    longitude = (longitude + 180) % 360 - 180
    zone = int((longitude + 180) // 6) + 1
    if 56 <= latitude < 64 and 3 <= longitude < 6:  # Norway
        zone = 32
    elif latitude >= 72 and 0 <= longitude < 42:  # Svalbard
        zone = 2 * int((longitude + 183) // 12) + 1
    return f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"
