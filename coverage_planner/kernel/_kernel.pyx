# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True
"""The inner loops. Every long one releases the GIL.

Arrays are [z, y, x] and lengths are in cells of the problem's grid (see `Grid.to_cells`).
A sensor is a row of x, y, z, its kind (see `Stock`) and its heading (see `Grid.to_angles`).
Nothing here checks its arguments: the Python callers do.
The source keeps to what Cython 0.29.28 accepts, because ROS 2 Humble builds with it.
"""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, NAN, ceil, cos, exp, fabs, floor, log, pow, sin, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcmp, memcpy, memmove, memset

import numpy as np


cdef extern from "<math.h>" nogil:
    float sqrtf(float)


include "arithmetic.pxi"
include "geometry.pxi"
include "vector.pxi"
include "places.pxi"
include "walls.pxi"
include "terrain.pxi"
include "horizons.pxi"
include "sensor_model.pxi"
include "sight.pxi"
include "footprint.pxi"
include "coverage.pxi"
include "limits.pxi"
include "rebin.pxi"
include "partition.pxi"
include "density.pxi"
include "search_grid.pxi"
include "disc_grid.pxi"
include "tiles.pxi"
include "tile_grid.pxi"
include "annealer.pxi"
include "trader.pxi"

# How many cells of no weight end each row of a search grid.
PADDING = LANES
