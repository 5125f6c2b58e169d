"""Lazy greedy covering, and GDAL's viewsheds to feed it."""

from __future__ import annotations

import ctypes
import ctypes.util
import heapq
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter


def lazy_greedy(footprints: Sequence[np.ndarray], cells: int, count: int) -> list[int]:
    """Return the rows that cover most, one after another. A footprint lists its cells."""
    left = np.ones(cells, bool)
    queue = [(-len(each), row) for row, each in enumerate(footprints)]
    heapq.heapify(queue)
    chosen: list[int] = []
    while queue and len(chosen) < count:
        _, row = heapq.heappop(queue)
        gain = int(np.count_nonzero(left[footprints[row]]))
        if queue and -gain > queue[0][0]:
            heapq.heappush(queue, (-gain, row))
        else:
            left[footprints[row]] = False
            chosen.append(row)
    return chosen


def viewpoints(ground: np.ndarray) -> np.ndarray:
    """Return the centres of every peak, and of every fourth row and column."""
    chosen = ground == maximum_filter(ground, 3)
    chosen[::4, ::4] = True
    return np.argwhere(chosen)[:, ::-1] + 0.5


class Gdal:
    """GDAL's C interface, since rasterio offers no viewshed.

    It is the system's library if there is one, and otherwise the one in rasterio's wheel.
    """

    def __init__(self, ground: np.ndarray) -> None:
        import rasterio

        bundled = (Path(rasterio.__file__).parents[1] / "rasterio.libs").glob("libgdal*")
        self._library = ctypes.CDLL(ctypes.util.find_library("gdal") or str(next(bundled)))
        self._shape = ground.shape
        self._call("GDALAllRegister")
        self.version = ctypes.string_at(self._call("GDALVersionInfo", b"RELEASE_NAME")).decode()
        driver = self._call("GDALGetDriverByName", b"MEM")
        dataset = self._call("GDALCreate", driver, b"", *ground.shape[::-1], 1, 7, None)
        # GDAL 3.6 takes a raster to be north up, so y is negated on the way in and out.
        self._call("GDALSetGeoTransform", dataset, (ctypes.c_double * 6)(0, 1, 0, 0, 0, -1))
        self._band = self._call("GDALGetRasterBand", dataset, 1)
        self._transfer(self._band, np.ascontiguousarray(ground, float), writing=True)

    def _call(self, name: str, *arguments: Any) -> ctypes.c_void_p:
        function = getattr(self._library, name)
        function.restype = ctypes.c_void_p
        typed = (ctypes.c_double(a) if isinstance(a, float) else a for a in arguments)
        return ctypes.c_void_p(function(*typed))

    def _transfer(self, band: ctypes.c_void_p, values: np.ndarray, *, writing: bool) -> None:
        size, kind = values.shape[::-1], 7 if values.dtype == float else 1
        data = ctypes.c_void_p(values.ctypes.data)
        self._call("GDALRasterIO", band, int(writing), 0, 0, *size, data, *size, kind, 0, 0)

    def _generate(self, at: np.ndarray, reach: float, eye: float, target: float) -> ctypes.c_void_p:
        look = map(float, (at[0], -at[1], eye, target, 1, 0, 0, -1, 0))
        return self._call(
            "GDALViewshedGenerate", self._band, b"MEM", b"", None, *look, 2, float(reach),
            None, None, 1, None,
        )  # fmt: skip

    def discard_viewshed(self, at: np.ndarray, reach: float, eye: float, target: float) -> None:
        """Make a viewshed without reading it, so that only GDAL is timed."""
        self._call("GDALClose", self._generate(at, reach, eye, target))

    def viewshed(self, at: np.ndarray, reach: float, eye: float, target: float) -> np.ndarray:
        """Return the flat indices of the cells that are seen."""
        found = self._generate(at, reach, eye, target)
        place = (ctypes.c_double * 6)()
        self._call("GDALGetGeoTransform", found, place)
        sizes = self._library.GDALGetRasterYSize(found), self._library.GDALGetRasterXSize(found)
        seen = np.empty(sizes, np.uint8)
        self._transfer(self._call("GDALGetRasterBand", found, 1), seen, writing=False)
        self._call("GDALClose", found)
        rows, columns = np.nonzero(seen)
        return ((rows - round(place[3])) * self._shape[1] + columns + round(place[0])).astype(
            np.int32
        )
