# A sensor stands in a usable cell, outside every keep-out, on ground that supports it.

@cython.final
cdef class Keepout:
    """A mask of forbidden cells on a grid of its own, in a linked list of such masks."""

    cdef const uint8_t[:, :, :] forbidden
    cdef const double[:, ::1] affine
    cdef Keepout further

    def __init__(self, forbidden, affine, Keepout further):
        """`affine` is the 3 x 4 map from the problem's cells to the mask's."""
        self.forbidden, self.affine, self.further = forbidden, affine, further

    cdef bint forbids(self, const double* at) nogil:
        """Return whether any mask has a forbidden cell at the point or right beside it."""
        cdef Py_ssize_t low[3]
        cdef Py_ssize_t high[3]
        cdef Py_ssize_t x, y, z, size
        cdef int axis
        cdef double u
        if self.further is not None and self.further.forbids(at):
            return True
        for axis in range(3):
            u = (self.affine[axis, 0] * at[0] + self.affine[axis, 1] * at[1]
                 + self.affine[axis, 2] * at[2] + self.affine[axis, 3])
            size = self.forbidden.shape[2 - axis]
            if u < -INSET / 2 or u > size + INSET / 2:
                return False
            low[axis] = <Py_ssize_t>clamp(u - INSET / 2, 0, size - 1)
            high[axis] = <Py_ssize_t>clamp(u + INSET / 2, 0, size - 1)
        for z in range(low[2], high[2] + 1):
            for y in range(low[1], high[1] + 1):
                for x in range(low[0], high[0] + 1):
                    if self.forbidden[z, y, x]:
                        return True
        return False


cdef inline double greatest(const double* values, Py_ssize_t count, double least) nogil:
    """Return the greatest of some values and `least`, leaving out NaN."""
    cdef double other = least
    cdef Py_ssize_t i
    for i in range((count + 1) // 2):  # Two at a time, so that neither waits for the other.
        least = values[i] if values[i] > least else least
        other = values[count - 1 - i] if values[count - 1 - i] > other else other
    return max(least, other)


@cython.final
cdef class GroundCheck(ConstraintCheck):
    """It keeps no state, so threads may share it."""

    cdef SensorModel model
    cdef Keepout keepout
    cdef const uint8_t[:, :, :] usable
    cdef int probes

    def __init__(self, SensorModel model, Keepout keepout, usable, int probes):
        """`keepout` may be None. A cell is searched for room at `probes` points along each axis."""
        self.model, self.keepout, self.usable, self.probes = model, keepout, usable, probes

    cdef inline bint in_usable_cell(self, const double* at) nogil:
        return self.usable[<Py_ssize_t>at[2], <Py_ssize_t>at[1], <Py_ssize_t>at[0]]

    cdef inline bint is_free(self, const double* at, int type_index) nogil:
        return ((self.keepout is None or not self.keepout.forbids(at))
                and self.model.supports(at, type_index))

    cdef bint allows(self, Py_ssize_t slot, const double* at, Py_ssize_t site) nogil:
        return self.in_usable_cell(at) and self.is_free(at, <int>at[3])

    def forbids_each(self, const double[:, ::1] sensors):
        """Return which points are in a keep-out, or on ground that supports no type of sensor."""
        result = np.empty(sensors.shape[0], bool)
        cdef uint8_t[::1] out = result.view(np.uint8)
        cdef Py_ssize_t i
        with nogil:
            for i in range(sensors.shape[0]):
                out[i] = not self.is_free(&sensors[i, 0], -1)
        return result

    cdef bint room_in(self, double* at) nogil:
        """Move a cell's centre to its first free probe point, and return whether there is one."""
        cdef Py_ssize_t k, rest, points = 1, probes = self.probes
        cdef double centre[3]
        cdef int axis
        for axis in range(self.model.dims):
            centre[axis], points = at[axis], points * probes
        for k in range(points):
            rest = k
            for axis in range(self.model.dims):
                at[axis] = centre[axis] + ((rest % probes + 0.5) / probes - 0.5)
                rest //= probes
            if self.is_free(at, -1):
                return True
        return False

    def clear_forbidden(self, uint8_t[:, :, ::1] usable):
        """Zero the cells that have no free probe point."""
        cdef Py_ssize_t x, y, z
        cdef double at[3]
        with nogil:
            for z in range(self.model.size[2]):
                for y in range(self.model.size[1]):
                    for x in range(self.model.size[0]):
                        if usable[z, y, x]:
                            at[0], at[1], at[2] = x + 0.5, y + 0.5, z + 0.5
                            usable[z, y, x] = self.room_in(at)

    def share_allowed(self, int probes):
        """Return the share of evenly scattered points that the cells and the keep-outs allow."""
        cdef double at[3]
        cdef int k, count = 0
        for k in range(probes):
            at[0] = (k + 0.5) / probes * self.model.size[0]
            at[1] = (k * GOLDEN_ANGLE / TAU) % 1 * self.model.size[1]
            at[2] = (k * PLASTIC) % 1 * self.model.size[2]
            self.model.inset(at)
            count += self.in_usable_cell(at) and self.is_free(at, -1)
        return count / <double>probes

    def lattice(self, Py_ssize_t side, const double[:, :, ::1] heights):
        """Return an allowed point in each block of `side` cells that has one, as rows of x, y, z.

        It is in the block's highest cell, or without `heights` in the one nearest its middle.
        """
        cdef Py_ssize_t blocks[3]
        cdef Py_ssize_t x, y, z, count = 0
        for axis in range(3):
            blocks[axis] = (self.model.size[axis] - 1) // side + 1
        found = np.empty((blocks[0] * blocks[1] * blocks[2], 3))
        cdef double[:, ::1] out = found
        cdef const double* ground = NULL
        if heights is not None:
            ground = &heights[0, 0, 0]
        with nogil:
            for z in range(blocks[2]):
                for y in range(blocks[1]):
                    for x in range(blocks[0]):
                        count += self.pick(&out[count, 0], x * side, y * side, z * side, side, ground)
        return found[:count]

    cdef bint pick(self, double* found, Py_ssize_t x0, Py_ssize_t y0, Py_ssize_t z0,
                   Py_ssize_t side, const double* heights) nogil:
        cdef Py_ssize_t x1 = min(x0 + side, self.model.size[0]), x = (x0 + x1) // 2
        cdef Py_ssize_t y1 = min(y0 + side, self.model.size[1]), y = (y0 + y1) // 2
        cdef Py_ssize_t z1 = min(z0 + side, self.model.size[2]), z = (z0 + z1) // 2
        cdef double key, height, best = -INFINITY, top = -INFINITY
        cdef double middle[3]
        cdef double at[3]
        middle[0], middle[1], middle[2] = x + 0.5, y + 0.5, z + 0.5
        memcpy(found, middle, sizeof(middle))
        if heights == NULL and self.usable[z, y, x] and self.room_in(found):
            return True
        for y in range(y0, y1 if heights else y0):
            top = greatest(heights + y * self.model.size[0] + x0, x1 - x0, top)
        # The first pass tries only the highest cells, since one of them is nearly always allowed.
        cdef double cutoff = top - 1e-9 * (3 * side * side + fabs(top))
        while True:
            for z in range(z0, z1):
                for y in range(y0, y1):
                    for x in range(x0, x1):
                        height = 0 if heights == NULL else heights[y * self.model.size[0] + x]
                        if height < cutoff or not self.usable[z, y, x]:
                            continue
                        at[0], at[1], at[2] = x + 0.5, y + 0.5, z + 0.5
                        key = (height if height == height else -FAR) - 1e-9 * distance2(at, middle)
                        if key > best and self.room_in(at):
                            best = key
                            memcpy(found, at, sizeof(at))
            if best >= cutoff:
                return best > -INFINITY
            best = cutoff = -INFINITY
