# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True
"""The searches that choose columns of a sparse matrix, which follow the same rules as `_kernel`."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

import numpy as np

include "covering/containers.pxi"
include "covering/set_cover.pxi"
include "covering/max_cover.pxi"
