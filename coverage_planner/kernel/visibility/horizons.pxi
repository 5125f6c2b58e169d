# A fast, approximate viewshed, which only the search uses.
#
# The horizon is propagated outward ring by ring, at each cell from the two cells before it, with
# the sensor at the centre of its cell. That takes one step a cell, and gets about one cell in fifty
# wrong.


@cython.final
cdef class CoarseTerrain:
    """Every `stride`-th height of a terrain, stored both by rows and by columns."""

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
        # Unknown ground is put just above every sight line. Any higher, its shadow would spread.
        mounts = np.reshape(terrain.mounts, (-1, 2))
        highest = np.max(mounts[:, 0] + np.where(mounts[:, 1], top, -self.base))
        self.unknown = 1.25 * max(top, highest) + 1e-3
        kept[np.isnan(kept)] = self.unknown
        self.rows = np.ascontiguousarray(np.pad(kept, ((0, 0), (0, LANES))))
        self.columns = np.ascontiguousarray(np.pad(kept.T, ((0, 0), (0, LANES))))
        self.terrain, self.shrink = terrain, 1.0 / stride
        self.size[1], self.size[0] = kept.shape


@cython.final
cdef class HorizonSweep:
    """What one sensor sees over a coarse terrain, approximately. One thread uses one instance."""

    cdef CoarseTerrain coarse
    cdef Terrain terrain
    cdef int32_t[::1] seen        # round the sensor: by rows, then by columns
    cdef float[:, :, ::1] carried  # the horizons of two lines of each quadrant
    cdef int32_t* centres[2]
    cdef Py_ssize_t strides[2]
    cdef Py_ssize_t cell[2]
    cdef Py_ssize_t rings
    cdef SweepResult marked

    def __init__(self, CoarseTerrain coarse):
        self.coarse, self.terrain = coarse, coarse.terrain
        self.seen = np.empty(1 + 2 * (coarse.size[0] + LANES) * (coarse.size[1] + LANES), np.int32)
        self.seen[0] = 0
        self.carried = np.zeros((4, 2, max(coarse.size[0], coarse.size[1]) + 2 * LANES), np.float32)
        self.marked.size[0], self.marked.size[1] = coarse.size[0], coarse.size[1]
        for k in range(3):
            self.marked.u[k] = (self.terrain.plane.u[k] + (k == 2) * NUDGE) * coarse.shrink
            self.marked.v[k] = (self.terrain.plane.v[k] + (k == 2) * NUDGE) * coarse.shrink

    cdef inline Py_ssize_t locate(self, double at, int axis) nogil:
        return <Py_ssize_t>clamp((at + NUDGE) * self.coarse.shrink, 0, self.coarse.size[axis] - 1)

    cdef inline Viewpoint viewpoint(self, const Sensor* s) nogil:
        cdef Viewpoint o
        o.eye = self.terrain.eye(s.at, s.type_index) - self.coarse.base
        o.curvature = self.terrain.curvature / square(self.coarse.shrink)
        o.follows = self.terrain.mounts[s.type_index, 3]
        o.lift = self.terrain.mounts[s.type_index, 2] - (1 - o.follows) * self.coarse.base
        o.graze, o.unknown = self.coarse.graze, self.coarse.unknown
        return o

    cdef void sweep(self, const Sensor* s) nogil:
        cdef Py_ssize_t low[2]
        cdef Py_ssize_t high[2]
        cdef int32_t* unused = &self.seen[1]
        cdef Viewpoint viewpoint = self.viewpoint(s)
        cdef Py_ssize_t step, offset
        cdef int axis, quadrant
        self.cell[0] = self.locate(across(&self.terrain.plane, s.at[0], s.at[1]), 0)
        self.cell[1] = self.locate(along(&self.terrain.plane, s.at[0], s.at[1]), 1)
        self.rings = <Py_ssize_t>min(s.radius * self.terrain.plane.scale * self.coarse.shrink + 1,
                                     max(self.coarse.size[0], self.coarse.size[1]))
        for axis in range(2):
            low[axis] = max(-self.rings, -self.cell[axis])
            high[axis] = min(self.rings, self.coarse.size[axis] - 1 - self.cell[axis])
        for axis in range(2):
            self.strides[axis] = high[axis] - low[axis] + LANES
            self.centres[axis] = unused - low[1 - axis] * self.strides[axis] - low[axis]
            unused += self.strides[axis] * (high[1 - axis] - low[1 - axis] + 1)
        self.centres[0][0] = viewpoint.eye == viewpoint.eye
        for quadrant in range(4):
            # The vector loop reads a little past what is set, so old values must be cleared.
            for step in range(2):
                memset(&self.carried[quadrant, step, 0], 0,
                       (self.strides[quadrant >> 1] + LANES) * sizeof(float))
            self.carried[quadrant, 0, 1 - low[quadrant >> 1]] = -FAR
        # The quadrants alternate, so that no step waits for the line that was just written.
        for step in range(1, self.rings + 1):
            for quadrant in range(4):
                axis, offset = quadrant >> 1, step if quadrant & 1 else -step
                if low[1 - axis] <= offset <= high[1 - axis]:
                    carry_horizon(
                        self.centres[axis] + offset * self.strides[axis],
                        &self.carried[quadrant, step & 1, 1 - low[axis]],
                        &self.carried[quadrant, ~step & 1, 1 - low[axis]],
                        &self.coarse.columns[self.cell[0] + offset, self.cell[1]] if axis
                        else &self.coarse.rows[self.cell[1] + offset, self.cell[0]],
                        max(low[axis], -step), min(high[axis], step), step, &viewpoint)
        self.marked.marks, self.marked.rings = &self.seen[0], self.rings
        for axis in range(2):
            self.marked.centres[axis] = self.centres[axis] - &self.seen[0]
            self.marked.strides[axis], self.marked.cell[axis] = self.strides[axis], self.cell[axis]
