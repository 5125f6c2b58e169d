# A quick viewshed, for the search alone.
#
# Horizons are carried outward ring by ring, each from the two cells before it, with the sensor at
# the centre of its cell. That takes one step a cell, and gets about one cell in fifty wrong.


@cython.final
cdef class Relief:
    """Every `stride`-th height of a terrain, by rows and by columns, as the vector loops read them."""

    cdef Terrain terrain
    cdef const float[:, ::1] rows
    cdef const float[:, ::1] columns
    cdef double shrink, base
    cdef float graze, unknown
    cdef Py_ssize_t size[2]

    def __init__(self, Terrain terrain, Py_ssize_t stride):
        heights = np.asarray(terrain.heights)
        picks = [np.minimum(np.arange(0, n, stride) + stride // 2, n - 1) for n in heights.shape]
        self.base = np.fmin.reduce(heights, axis=None)
        kept = (heights[np.ix_(*picks)] - self.base).astype(np.float32)
        top = np.fmax.reduce(kept, axis=None, initial=0)
        self.graze = 1e-6 * top
        # Unknown ground is just above every sight line: any higher, and its shadow would smear.
        mounts = np.reshape(terrain.mounts, (-1, 2))
        highest = np.max(mounts[:, 0] + np.where(mounts[:, 1], top, -self.base))
        self.unknown = 1.25 * max(top, highest) + 1e-3
        kept[np.isnan(kept)] = self.unknown
        self.rows = np.ascontiguousarray(np.pad(kept, ((0, 0), (0, LANES))))
        self.columns = np.ascontiguousarray(np.pad(kept.T, ((0, 0), (0, LANES))))
        self.terrain, self.shrink = terrain, 1.0 / stride
        self.size[1], self.size[0] = kept.shape


@cython.final
cdef class Horizons:
    """About what one sensor sees over a relief. One thread uses one instance."""

    cdef Relief relief
    cdef Terrain terrain
    cdef float[::1] entering  # the horizon before each cell: by rows, then by columns
    cdef float[:, ::1] carried
    cdef float* centres[2]
    cdef Py_ssize_t strides[2]
    cdef Py_ssize_t cell[2]
    cdef Py_ssize_t rings
    cdef float eye, bend
    cdef int kind

    def __init__(self, Relief relief):
        self.relief, self.terrain = relief, relief.terrain
        self.bend = relief.terrain.bend / square(relief.shrink)
        self.entering = np.empty(2 * (relief.size[0] + LANES) * (relief.size[1] + LANES), np.float32)
        self.carried = np.zeros((2, max(relief.size[0], relief.size[1]) + 2 * LANES), np.float32)

    cdef inline Py_ssize_t locate(self, double at, int axis) nogil:
        return <Py_ssize_t>clamp((at + NUDGE) * self.relief.shrink, 0, self.relief.size[axis] - 1)

    cdef void sweep(self, const Sensor* s) nogil:
        cdef Py_ssize_t low[2]
        cdef Py_ssize_t high[2]
        cdef float* unused = &self.entering[0]
        cdef int axis
        self.cell[0] = self.locate(across(&self.terrain.plane, s.at[0], s.at[1]), 0)
        self.cell[1] = self.locate(along(&self.terrain.plane, s.at[0], s.at[1]), 1)
        self.eye, self.kind = self.terrain.eye(s.at, s.kind) - self.relief.base, s.kind
        self.rings = <Py_ssize_t>min(s.reach * self.terrain.plane.scale * self.relief.shrink + 1, 1e9)
        for axis in range(2):
            low[axis] = max(-self.rings, -self.cell[axis])
            high[axis] = min(self.rings, self.relief.size[axis] - 1 - self.cell[axis])
        for axis in range(2):
            self.strides[axis] = high[axis] - low[axis] + LANES
            self.centres[axis] = unused - low[1 - axis] * self.strides[axis] - low[axis]
            unused += self.strides[axis] * (high[1 - axis] - low[1 - axis] + 1)
            self.quadrant(axis, 1, high[1 - axis], low[axis], high[axis])
            self.quadrant(axis, -1, -low[1 - axis], low[axis], high[axis])

    cdef void quadrant(self, int axis, int way, Py_ssize_t steps, Py_ssize_t low,
                       Py_ssize_t high) nogil:
        """Carry the horizon over lines that run along `axis`."""
        cdef float* before = &self.carried[0, 1 - low]
        cdef float* leaving = &self.carried[1, 1 - low]
        cdef const float* ground
        cdef Py_ssize_t step, line
        # The vector loop reads a little past what is set, and must find no leftovers there.
        memset(&self.carried[0, 0], 0, (high - low + 2 * LANES) * sizeof(float))
        memset(&self.carried[1, 0], 0, (high - low + 2 * LANES) * sizeof(float))
        before[0] = -FAR
        for step in range(1, steps + 1):
            line = self.cell[1 - axis] + way * step
            ground = &self.relief.columns[line, 0] if axis else &self.relief.rows[line, 0]
            carry_horizon(self.centres[axis] + way * step * self.strides[axis], leaving, before,
                          ground + self.cell[axis], max(low, -step), min(high, step), step,
                          self.eye, self.bend)
            before, leaving = leaving, before

    cdef inline bint sees(self, double x, double y) nogil:
        cdef Py_ssize_t column = self.locate(across(&self.terrain.plane, x, y), 0)
        cdef Py_ssize_t row = self.locate(along(&self.terrain.plane, x, y), 1)
        cdef Py_ssize_t du = column - self.cell[0], dv = row - self.cell[1]
        cdef Py_ssize_t wide = max(du, -du), tall = max(dv, -dv), ring = max(wide, tall)
        cdef double ground = self.relief.rows[row, column]
        cdef double rise = (self.terrain.lifted(ground + self.relief.base, self.kind, 1)
                            - self.relief.base - self.eye - self.bend * (du * du + dv * dv))
        if ring > self.rings or rise != rise or ground == self.relief.unknown:
            return False
        if ring <= 1:
            return True
        cdef int axis = wide > tall
        return rise + self.relief.graze * ring >= ring * self.centres[axis][
            (du if axis else dv) * self.strides[axis] + (dv if axis else du)]
