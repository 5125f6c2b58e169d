# What a sensor does, and whether it may stand, at any point of the problem's grid.

cdef struct Sensor:
    double at[3]
    double reach      # how far it detects
    double effective  # the radius of a disc that detects as much
    double detection
    int kind
    bint fades

# Targets stay this far inside their cell, so that rounding on the way to world coordinates
# and back never changes the cell that they read or the mask cell that they stand on.
cdef double INSET = 1e-4


@cython.final
cdef class Keepout:
    """A mask of barred cells on a grid of its own, and any further masks."""

    cdef const uint8_t[:, :, :] barred
    cdef const double[:, ::1] affine
    cdef Keepout further

    def __init__(self, barred, affine, Keepout further):
        """`affine` is the 3 x 4 map from the problem's cells to the mask's."""
        self.barred, self.affine, self.further = barred, affine, further

    cdef bint bars(self, const double* at) nogil:
        """Whether a barred cell lies at or right beside the point."""
        cdef Py_ssize_t low[3]
        cdef Py_ssize_t high[3]
        cdef Py_ssize_t x, y, z, size
        cdef int axis
        cdef double u
        if self.further is not None and self.further.bars(at):
            return True
        for axis in range(3):
            u = (self.affine[axis, 0] * at[0] + self.affine[axis, 1] * at[1]
                 + self.affine[axis, 2] * at[2] + self.affine[axis, 3])
            size = self.barred.shape[2 - axis]
            if u < -INSET / 2 or u > size + INSET / 2:
                return False
            low[axis] = <Py_ssize_t>clamp(u - INSET / 2, 0, size - 1)
            high[axis] = <Py_ssize_t>clamp(u + INSET / 2, 0, size - 1)
        for z in range(low[2], high[2] + 1):
            for y in range(low[1], high[1] + 1):
                for x in range(low[0], high[0] + 1):
                    if self.barred[z, y, x]:
                        return True
        return False


@cython.final
cdef class SensorModel:
    """The range, detection and keep-out fields, each at its own resolution."""

    cdef const double[:, :, :] ranges
    cdef const double[:, :, :] detections
    cdef const double[:, ::1] factors
    cdef const double[:, :, ::1] knots
    cdef const float[:, ::1] rings
    cdef Keepout keepout
    cdef double resolution
    cdef Py_ssize_t size[3]
    cdef int dims

    def __init__(self, ranges, detections, double resolution, int dims, tables, Keepout keepout):
        """`tables` is `Stock.tables`. `keepout` may be None."""
        self.factors, self.knots, self.rings = tables
        self.ranges = ranges
        self.detections = detections
        self.resolution = resolution
        self.dims = dims
        for axis in range(3):
            self.size[axis] = ranges.shape[2 - axis]
        self.keepout = keepout

    cdef inline Py_ssize_t cell(self, const double* at, int axis) nogil:
        return <Py_ssize_t>clamp(at[axis], 0, self.size[axis] - 1)

    cdef inline void read(self, Sensor* sensor) nogil:
        """Fill in what the sensor does where it stands; off the grid, as in the nearest cell."""
        cdef Py_ssize_t x = self.cell(sensor.at, 0)
        cdef Py_ssize_t y = self.cell(sensor.at, 1)
        cdef Py_ssize_t z = self.cell(sensor.at, 2)
        cdef double local = min(self.ranges[z, y, x] / self.resolution, 1e100)
        cdef const double* factors = &self.factors[sensor.kind, 0]
        sensor.reach = local * factors[0]
        sensor.effective = local * factors[1]
        sensor.detection = min(self.detections[z, y, x] * factors[2], 1)
        sensor.fades = factors[3] != 0

    cdef inline double fade(self, int kind, double distance) nogil:
        """A curve's value at a distance of 0 to 1 reach, by straight lines between its knots."""
        cdef Py_ssize_t low = 0, high = self.knots.shape[1] - 1, middle
        distance = min(distance, 1)
        while high - low > 1:
            middle = (low + high) // 2
            if self.knots[kind, middle, 0] < distance:
                low = middle
            else:
                high = middle
        cdef const double* knot = &self.knots[kind, low, 0]
        return knot[1] + (knot[3] - knot[1]) * (distance - knot[0]) / (knot[2] - knot[0])

    cdef inline void load(self, Sensor* sensor, const double* row) nogil:
        cdef int axis
        for axis in range(3):
            sensor.at[axis] = row[axis]
        sensor.kind = <int>row[3]
        self.read(sensor)

    cdef inline void inset(self, double* at) nogil:
        """Pull a point onto the grid and off the borders of its cell."""
        cdef int axis
        cdef double corner
        for axis in range(3):
            if axis < self.dims:
                corner = self.cell(at, axis)
                at[axis] = clamp(at[axis], corner + INSET, corner + 1 - INSET)
            else:
                at[axis] = 0.5

    cdef inline bint kept_out(self, const double* at) nogil:
        return self.keepout is not None and self.keepout.bars(at)

    def readings(self, const double[:, ::1] sensors):
        """Return each sensor's reach and effective range."""
        result = np.empty((2, sensors.shape[0]))
        cdef double[:, ::1] out = result
        cdef Sensor sensor
        cdef Py_ssize_t i
        with nogil:
            for i in range(sensors.shape[0]):
                self.load(&sensor, &sensors[i, 0])
                out[0, i] = sensor.reach
                out[1, i] = sensor.effective
        return result[0], result[1]

    def clear_keepout(self, uint8_t[:, :, ::1] usable, int probes):
        """Zero the cells in which none of `probes` points an axis is outside the keep-out."""
        cdef Py_ssize_t x, y, z, k, rest
        cdef Py_ssize_t points = <Py_ssize_t>pow(probes, self.dims)
        cdef int axis
        cdef double at[3]
        with nogil:
            for z in range(self.size[2]):
                for y in range(self.size[1]):
                    for x in range(self.size[0]):
                        if not usable[z, y, x]:
                            continue
                        for k in range(points):
                            at[0], at[1], at[2] = x + 0.5, y + 0.5, z + 0.5
                            rest = k
                            for axis in range(self.dims):
                                at[axis] += (rest % probes + 0.5) / probes - 0.5
                                rest //= probes
                            if not self.kept_out(at):
                                break
                        else:
                            usable[z, y, x] = 0
