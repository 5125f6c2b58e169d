# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True
"""The inner loops of routing, which follow the same rules as `_kernel`.

Where there are masks, a point is a row of x and y, in cells of the finest mask.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

import numpy as np

include "common/arithmetic.pxi"
include "common/leg_source.pxi"
include "routing/tour.pxi"
include "routing/barriers.pxi"
include "routing/visibility_graph.pxi"
include "routing/path_shortener.pxi"
include "routing/legs.pxi"
include "routing/leg_finder.pxi"
include "routing/ordering.pxi"
