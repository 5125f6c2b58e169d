# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True
"""The inner loops of scoring and placement. Every long one releases the GIL.

Arrays are [z, y, x] and lengths are in cells of the problem's grid (see `Grid.to_cells`). A sensor
is a row of x, y, z, its type's index and its heading (see `Grid.to_angles`). Nothing here checks
its arguments, because the Python callers do. The source keeps to what Cython 0.29.28 accepts,
because ROS 2 Humble builds with it.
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


include "common/arithmetic.pxi"
include "common/geometry.pxi"
include "common/leg_source.pxi"
include "common/random.pxi"
include "common/vector.pxi"
include "common/kd_tree.pxi"
include "visibility/walls.pxi"
include "visibility/terrain.pxi"
include "visibility/wedges.pxi"
include "visibility/horizons.pxi"
include "coverage/sensor_model.pxi"
include "visibility/sight.pxi"
include "coverage/footprint.pxi"
include "coverage/track_footprint.pxi"
include "coverage/exact_coverage.pxi"
include "constraints/constraints.pxi"
include "constraints/ground.pxi"
include "constraints/sites.pxi"
include "constraints/spacing.pxi"
include "constraints/budget.pxi"
include "sampling/rebin.pxi"
include "sampling/nearest_cells.pxi"
include "sampling/partition.pxi"
include "sampling/water_filling.pxi"
include "search/search_grid.pxi"
include "search/disc_grid.pxi"
include "search/tile_cache.pxi"
include "search/detaching_grid.pxi"
include "search/tile_grid.pxi"
include "search/joint_grid.pxi"
include "search/track_grid.pxi"
include "search/annealer.pxi"
include "search/budget_annealer.pxi"
include "trips/trips.pxi"
include "trips/links.pxi"
include "trips/trip_annealer.pxi"

# Each row of a search grid ends in this many cells of no weight.
PADDING = LANES
