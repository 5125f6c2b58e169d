# Dividing a density among sensors, by recursive bisection and then Lloyd's algorithm.

cdef extern from "sampling/partition_loops.h" nogil:
    enum:
        CLAIM_LANES
    int claim_row(double*, int64_t*, int, int, double, double, double, int64_t)
    int add_moments(double*, const double*, const int64_t*, int, int, int)


cdef struct Box:
    double low[3]
    double high[3]


@cython.final
cdef class Partition:
    """Sensors spread over a density. Lengths are in cells of the density's own grid."""

    cdef const double[:, :, ::1] density
    cdef int dims
    cdef Py_ssize_t size[3]
    # The mass of the current box, cell by cell along each axis. A fourth row is scratch memory.
    cdef double[:, ::1] profiles
    cdef double[::1] shares  # the cumulative share of the mass, sensor by sensor
    cdef double[:, ::1] points
    cdef double[:, ::1] extents  # the widths of each sensor's box

    def __init__(self, density, int dims, const double[::1] capacities):
        """Put each sensor at the median of a box whose mass is in proportion to its capacity."""
        cdef Py_ssize_t i, count = capacities.shape[0]
        cdef double total = 0
        cdef Box box
        self.density = density
        self.dims = dims
        self.shares, self.profiles = np.zeros(count + 1), np.empty((4, max(density.shape)))
        self.points, self.extents = np.empty((count, 3)), np.empty((count, 3))
        self.points[:, :] = 0.5
        self.extents[:, :] = 1
        for i in range(count):
            total += capacities[i]
        for i in range(count):
            self.shares[i + 1] = self.shares[i] + capacities[i] / (total / count)
        for axis in range(3):
            self.size[axis] = density.shape[2 - axis]
            box.low[axis], box.high[axis] = 0, self.size[axis]
        with nogil:
            self.split(box, 0, count)

    def positions_in(self, shape):
        """Return the sensors' positions in the cells of a grid of this shape over the same box."""
        result = np.empty((self.points.shape[0], 3))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t i
        cdef double side
        for axis in range(3):
            side = <double>shape[2 - axis] / self.size[axis]
            for i in range(self.points.shape[0]):
                out[i, axis] = self.points[i, axis] * side
        return result

    cdef inline Py_ssize_t start(self, Box* box, int axis) nogil:
        return <Py_ssize_t>clamp(box.low[axis], 0, self.size[axis] - 1)

    cdef inline Py_ssize_t stop(self, Box* box, int axis) nogil:
        return <Py_ssize_t>clamp(ceil(box.high[axis]), self.start(box, axis) + 1, self.size[axis])

    cdef double measure(self, Box* box) nogil:
        """Fill `profiles` for the box, and return its mass."""
        cdef Py_ssize_t x, y, z
        cdef int axis
        cdef double share, mass, row, total = 0
        cdef Py_ssize_t first = self.start(box, 0), last = self.stop(box, 0)
        cdef double* columns = &self.profiles[0, 0]
        cdef double* overlaps = &self.profiles[3, 0]
        cdef const double* density
        for x in range(first, last):
            overlaps[x] = overlap(x, box.low[0], box.high[0])
        for axis in range(3):
            for x in range(self.start(box, axis), self.stop(box, axis)):
                self.profiles[axis, x] = 0
        for z in range(self.start(box, 2), self.stop(box, 2)):
            for y in range(self.start(box, 1), self.stop(box, 1)):
                share = overlap(z, box.low[2], box.high[2]) * overlap(y, box.low[1], box.high[1])
                row, density = 0, &self.density[z, y, 0]
                for x in range(first, last):
                    mass = density[x] * share * overlaps[x]
                    columns[x] += mass
                    row += mass
                self.profiles[1, y] += row
                self.profiles[2, z] += row
                total += row
        return total

    cdef double quantile(self, Box* box, int axis, double mass) nogil:
        """Return the coordinate below which the box last measured holds `mass`."""
        cdef Py_ssize_t i
        cdef double here, found = box.low[axis]
        for i in range(self.start(box, axis), self.stop(box, axis)):
            here = self.profiles[axis, i]
            if here > 0:
                found = max(box.low[axis], i) + (
                    overlap(i, box.low[axis], box.high[axis]) * min(mass / here, 1 - 1e-12)
                )
                if mass <= here:
                    break
                mass -= here
        return found

    cdef void split(self, Box box, Py_ssize_t first, Py_ssize_t last) nogil:
        cdef double total = self.measure(&box), width, widest = -1
        cdef int axis, split_axis = 0
        cdef Py_ssize_t middle = (first + last) // 2
        cdef Box upper = box
        for axis in range(self.dims):
            width = self.quantile(&box, axis, 0.95 * total) - self.quantile(&box, axis, 0.05 * total)
            self.extents[first, axis] = width
            if width > widest * (1 + 1e-9):
                split_axis, widest = axis, width
        if last - first > 1:
            box.high[split_axis] = self.quantile(&box, split_axis, total * (
                self.shares[middle] - self.shares[first]) / (self.shares[last] - self.shares[first]))
            upper.low[split_axis] = box.high[split_axis]
            self.split(box, first, middle)
            self.split(upper, middle, last)
            return
        # Each median is taken within the slice of the one before, so the point is on the density.
        for axis in range(self.dims):
            if axis:
                total = self.measure(&box)
            self.points[first, axis] = self.quantile(&box, axis, total / 2)
            box.low[axis] = max(box.low[axis], floor(self.points[first, axis]))
            box.high[axis] = min(box.high[axis], floor(self.points[first, axis]) + 1)

    def relax(self, int steps):
        """Move each sensor to the centroid of its Voronoi cell, `steps` times.

        The density of such centroids tends to the weight to the power n / (n + 2). So the weight is
        the density to the power (n + 2) / n, which keeps the sensors following the density.
        """
        cdef double[:, :, ::1] weight = np.empty((self.size[2], self.size[1], self.size[0]))
        shape = (self.size[2], self.size[1], self.size[0] + CLAIM_LANES)
        cdef double[:, :, ::1] nearest = np.empty(shape)
        cdef int64_t[:, :, ::1] owner = np.empty(shape, np.int64)
        cdef double[:, ::1] sums = np.empty((self.points.shape[0] + 1, 4))
        cdef int step
        with nogil:
            self.weigh(&weight[0, 0, 0])
            for step in range(steps):
                self.claim(nearest, owner)
                self.centre(weight, owner, sums)

    cdef void weigh(self, double* weights) nogil:
        cdef Py_ssize_t i, cells = self.size[0] * self.size[1] * self.size[2]
        cdef const double* density = &self.density[0, 0, 0]
        cdef double most = greatest(density, cells, 0)
        for i in range(cells):
            weights[i] = density[i] / most
        for i in range(cells):
            weights[i] = square(weights[i]) if self.dims == 2 else pow(weights[i], 1 + 2.0 / self.dims)

    cdef void claim(self, double[:, :, ::1] nearest, int64_t[:, :, ::1] owner) nogil:
        """Give each cell to its nearest sensor, scaled by capacity, or to a dummy row if none is near."""
        cdef Py_ssize_t i, y, z, first, last
        cdef int axis
        cdef Box box
        cdef double yz2, sensor_x, shrink
        cdef double* distances = &nearest[0, 0, 0]
        cdef int64_t* owners = &owner[0, 0, 0]
        cdef int64_t nobody = self.points.shape[0]
        for i in range(owner.shape[0] * owner.shape[1] * owner.shape[2]):
            distances[i], owners[i] = INFINITY, nobody
        for i in range(self.points.shape[0]):
            for axis in range(3):
                box.low[axis] = self.points[i, axis] - self.extents[i, axis]
                box.high[axis] = self.points[i, axis] + self.extents[i, axis]
            sensor_x, first, last = self.points[i, 0] - 0.5, self.start(&box, 0), self.stop(&box, 0)
            shrink = pow(self.shares[i + 1] - self.shares[i], -2.0 / self.dims)
            for z in range(self.start(&box, 2), self.stop(&box, 2)):
                for y in range(self.start(&box, 1), self.stop(&box, 1)):
                    yz2 = square(y + 0.5 - self.points[i, 1]) + square(z + 0.5 - self.points[i, 2])
                    claim_row(&nearest[z, y, 0], &owner[z, y, 0], first, last, sensor_x, yz2, shrink, i)

    cdef void centre(self, double[:, :, ::1] weight, int64_t[:, :, ::1] owner,
                     double[:, ::1] sums) nogil:
        cdef Py_ssize_t i, y, z
        cdef int axis
        cdef double* row
        sums[:, :] = 0
        for z in range(self.size[2]):
            for y in range(self.size[1]):
                add_moments(&sums[0, 0], &weight[z, y, 0], &owner[z, y, 0], self.size[0], y, z)
        for i in range(self.points.shape[0]):
            row = &sums[i, 0]
            if row[3] > 1e-200 and self.density[
                <Py_ssize_t>(row[2] / row[3]), <Py_ssize_t>(row[1] / row[3]),
                <Py_ssize_t>(row[0] / row[3])
            ] > 0:
                for axis in range(self.dims):
                    self.points[i, axis] = row[axis] / row[3]
