# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True
"""The inner loops of routing. The rules of `_kernel` hold here too."""

from libc.math cimport sqrt

import numpy as np

include "arithmetic.pxi"
include "tour.pxi"
