# The ground or seabed, and the exact viewshed over it.
#
# A sensor stands on the height of its own cell. The ground is linear between neighbouring centres,
# and a sight line is tested wherever it crosses a row or a column of centres.

# A sight line may pass this far under the ground. Otherwise rounding would make a plane hide
# itself.
cdef double GRAZE = 1e-7


@cython.final
cdef class Terrain:
    """Heights on a grid of their own, with NaN where they are not known."""

    cdef const double[:, ::1] heights
    # For each type: the sensor's height, 1 if that is above the ground, and both for the target.
    cdef const double[:, ::1] mounts
    cdef Plane plane
    cdef double curvature  # how far the Earth falls away over one cell of the terrain

    def __init__(self, heights, affine, double scale, mounts, double curvature):
        self.heights, self.mounts, self.curvature = heights, mounts, curvature
        self.plane = plane_of(affine, scale)

    cdef inline Py_ssize_t cell(self, double at, int axis) nogil:
        return <Py_ssize_t>clamp(at + NUDGE, 0, self.heights.shape[1 - axis] - 1)

    cdef inline double under(self, double u, double v) nogil:
        """Return the height of the cell at the terrain's own coordinates."""
        if not (-NUDGE <= u <= self.heights.shape[1] + NUDGE
                and -NUDGE <= v <= self.heights.shape[0] + NUDGE):
            return NAN
        return self.heights[self.cell(v, 1), self.cell(u, 0)]

    cdef inline double between(self, const double* line, Py_ssize_t stride, Py_ssize_t count,
                               double at) nogil:
        """Interpolate along a row or a column of centres. A NaN counts only if it has weight."""
        at = clamp(at - 0.5, 0, count - 1)
        cdef Py_ssize_t low = <Py_ssize_t>(at + 1e-9)
        cdef double share = at - low, height = line[low * stride]
        return height if share < 1e-9 else height + share * (line[(low + 1) * stride] - height)

    cdef inline double ground(self, double u, double v) nogil:
        """Interpolate between four centres. Beside unknown ground, use the cell's own height."""
        cdef double own = self.under(u, v)
        cdef Py_ssize_t width = self.heights.shape[1]
        cdef double at = clamp(v - 0.5, 0, self.heights.shape[0] - 1)
        cdef Py_ssize_t low = <Py_ssize_t>(at + 1e-9)
        cdef double height = self.between(&self.heights[low, 0], 1, width, u)
        if at - low >= 1e-9:
            height += (at - low) * (self.between(&self.heights[low + 1, 0], 1, width, u) - height)
        return height if height == height and own == own else own

    cdef inline double elevation(self, double ground, int mount, int target) nogil:
        """Return the elevation of a sensor or a target, or NaN if it would be under the ground."""
        cdef double z = self.mounts[mount, 2 * target] + self.mounts[mount, 2 * target + 1] * ground
        return z if z >= ground else NAN

    cdef inline double eye(self, const double* at, int mount) nogil:
        return self.elevation(
            self.under(across(&self.plane, at[0], at[1]), along(&self.plane, at[0], at[1])), mount, 0)

    cdef inline bint supports(self, const double* at, int mount) nogil:
        cdef double z = self.eye(at, mount)
        return z == z

    def supports_each(self, const double[:, ::1] sensors):
        """Return which sensors stand on known ground, and not under it."""
        return np.array(
            [self.supports(&sensors[i, 0], <int>sensors[i, 3]) for i in range(len(sensors))], bool)

    def under_cells(self, shape):
        """Return the height of the ground at the centres of the problem's cells."""
        result = np.empty(shape)
        cdef double[:, :, ::1] out = result
        cdef Py_ssize_t x, y
        with nogil:
            for y in range(out.shape[1]):
                for x in range(out.shape[2]):
                    out[0, y, x] = self.ground(across(&self.plane, x + 0.5, y + 0.5),
                                               along(&self.plane, x + 0.5, y + 0.5))
        return result


cdef struct SightLine:
    double run[2]    # from the sensor to the target, along each axis
    Py_ssize_t near[2]  # the sensor's cell
    Py_ssize_t far[2]  # the target's cell
    double climb  # the difference in height
    double bulge  # the Earth's bulge at a share t of the way is this times t (1 - t)


@cython.final
cdef class Viewshed:
    """Exactly what one sensor sees over the ground. One thread uses one instance."""

    cdef Terrain terrain
    cdef double at[2]
    cdef double eye
    cdef int mount
    cdef Py_ssize_t blocker[2]  # the column and the row that last hid something

    def __init__(self, Terrain terrain):
        self.terrain = terrain

    cdef void stand(self, const Sensor* s) nogil:
        self.at[0] = across(&self.terrain.plane, s.at[0], s.at[1])
        self.at[1] = along(&self.terrain.plane, s.at[0], s.at[1])
        self.eye, self.mount = self.terrain.eye(s.at, s.type_index), s.type_index

    cdef inline bint blocked(self, const SightLine* line, int axis, Py_ssize_t start,
                             Py_ssize_t stop, int way) nogil:
        """Return whether the ground rises above a line, on the columns or rows in a range."""
        cdef Py_ssize_t width = self.terrain.heights.shape[1], count = self.terrain.heights.shape[axis]
        cdef Py_ssize_t skip = width if axis else 1, stride = 1 if axis else width
        cdef const double* heights = &self.terrain.heights[0, 0]
        cdef double inverse = 1 / line.run[axis], part, height
        while start != stop:
            part = (start + 0.5 - self.at[axis]) * inverse
            height = self.terrain.between(heights + start * skip, stride, count,
                                          self.at[1 - axis] + part * line.run[1 - axis])
            if not height <= self.eye + GRAZE + part * (line.climb - line.bulge * (1 - part)):
                self.blocker[axis] = start
                return True
            start += way
        return False

    cdef inline bint blocked_at(self, const SightLine* line, int axis, Py_ssize_t index) nogil:
        """Return whether a column or a row lies between a line's ends, and blocks it."""
        return (index - line.near[axis]) * (line.far[axis] - index) > 0 and self.blocked(
            line, axis, index, index + 1, 1)

    cdef inline bint blocked_again(self, const SightLine* line) nogil:
        """Return whether what last hid a target also blocks this line, as it often does."""
        return self.blocked_at(line, 0, self.blocker[0]) or self.blocked_at(line, 1, self.blocker[1])

    cdef inline bint aim(self, SightLine* line, double x, double y) nogil:
        """Set the line to a point of the problem's grid, and return whether both ends exist."""
        cdef double to[2]
        cdef int axis
        to[0], to[1] = across(&self.terrain.plane, x, y), along(&self.terrain.plane, x, y)
        line.climb = self.terrain.elevation(self.terrain.ground(to[0], to[1]), self.mount, 1) - self.eye
        for axis in range(2):
            line.run[axis] = to[axis] - self.at[axis]
            line.near[axis] = self.terrain.cell(self.at[axis], axis)
            line.far[axis] = self.terrain.cell(to[axis], axis)
        line.bulge = self.terrain.curvature * (square(line.run[0]) + square(line.run[1]))
        return line.climb == line.climb

    cdef bint sees(self, double x, double y) nogil:
        cdef SightLine line
        cdef int axis, back
        if not self.aim(&line, x, y) or self.blocked_again(&line):
            return False
        for axis in range(2):
            back = 1 if line.far[axis] < line.near[axis] else -1
            if line.far[axis] != line.near[axis] and self.blocked(
                &line, axis, line.far[axis] + back, line.near[axis], back
            ):
                return False
        return True
