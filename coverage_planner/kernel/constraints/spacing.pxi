# Sensors keep a least distance from each other.

@cython.final
cdef class SpacingCheck(ConstraintCheck):
    """A spatial hash of cubes as wide as the spacing. The fixed sensors follow the movable slots."""

    cdef SensorModel model
    cdef const double[:, ::1] fixed
    cdef double spacing, cube
    cdef Py_ssize_t slots
    cdef double[:, ::1] points
    cdef int32_t[::1] heads  # the first slot of each bucket, or -1
    cdef int32_t[::1] links  # the next slot in the same bucket, or -1

    def __init__(self, SensorModel model, double spacing, fixed, Py_ssize_t slots):
        self.model, self.fixed, self.slots = model, fixed, slots
        # The margin keeps the spacing true after the conversion to world coordinates.
        self.spacing = spacing * (1 + 1e-9) + 1e-7
        self.cube = max(self.spacing, 1e-6)
        size = slots + len(fixed) + 1
        self.points, self.links = np.empty((size, 3)), np.empty(size, np.int32)
        self.heads = np.empty(4 << int(size).bit_length(), np.int32)

    cdef inline Py_ssize_t bucket(self, const double* at, int dx, int dy, int dz) nogil:
        cdef uint64_t key = 0
        cdef int axis
        cdef int shift[3]
        shift[0], shift[1], shift[2] = dx, dy, dz
        for axis in range(self.model.dims):
            key += <uint64_t>(clamp(at[axis], 0, self.model.size[axis]) / self.cube) + shift[axis]
            key *= 0x9E3779B97F4A7C15ULL
        return (key >> 32) & (self.heads.shape[0] - 1)

    cdef bint allows(self, Py_ssize_t slot, const double* at, Py_ssize_t site) nogil:
        cdef int dx, dy, dz, wide = self.model.dims > 1, deep = self.model.dims > 2
        cdef int32_t other
        for dz in range(-deep, deep + 1):
            for dy in range(-wide, wide + 1):
                for dx in range(-1, 2):
                    other = self.heads[self.bucket(at, dx, dy, dz)]
                    while other >= 0:
                        if other != slot and distance2(at, &self.points[other, 0]) < square(self.spacing):
                            return False
                        other = self.links[other]
        return True

    cdef void add(self, Py_ssize_t slot, const double* at, Py_ssize_t site) nogil:
        cdef Py_ssize_t bucket = self.bucket(at, 0, 0, 0)
        memcpy(&self.points[slot, 0], at, 3 * sizeof(double))
        self.links[slot] = self.heads[bucket]
        self.heads[bucket] = slot

    cdef void remove(self, Py_ssize_t slot) nogil:
        cdef int32_t* link = &self.heads[self.bucket(&self.points[slot, 0], 0, 0, 0)]
        while link[0] != slot:
            link = &self.links[link[0]]
        link[0] = self.links[slot]

    cdef void clear(self) nogil:
        cdef Py_ssize_t i
        memset(&self.heads[0], 0xFF, self.heads.shape[0] * sizeof(int32_t))
        for i in range(self.fixed.shape[0]):
            self.add(self.slots + i, &self.fixed[i, 0], -1)
