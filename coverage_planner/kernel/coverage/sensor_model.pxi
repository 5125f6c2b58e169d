# What a sensor does, and whether it may stand, at any point of the problem's grid.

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
cdef class SiteFootprints:
    """Listed sites that each bring a grid of detection probability."""

    cdef Places places
    cdef const Py_ssize_t[::1] rows  # the site at each place
    cdef const double[:, :, :, ::1] values
    cdef const double[:, ::1] reaches  # for each site, as `Sensor.reach` and `Sensor.effective`
    cdef double within

    def __init__(self, Places places, rows, values, reaches, double within):
        """A sensor `within` this distance of a site has its footprint."""
        self.places, self.rows, self.values = places, rows, values
        self.reaches, self.within = reaches, within


@cython.final
cdef class SensorModel:
    """The fields that say what a sensor does and where it may go, each at its own resolution."""

    cdef const double[:, :, :] ranges
    cdef const double[:, :, :] detections
    cdef const double[:, ::1] factors
    cdef const double[:, :, ::1] knots
    cdef const double[:, :, ::1] lines
    cdef const uint16_t[:, ::1] rings
    cdef Keepout keepout
    cdef Walls walls
    cdef Terrain terrain
    cdef SiteFootprints footprints
    cdef double resolution
    cdef Py_ssize_t size[3]
    cdef int dims

    def __init__(self, ranges, detections, double resolution, int dims, tables, Keepout keepout,
                 Walls walls, Terrain terrain, SiteFootprints footprints):
        """`tables` is `Stock.tables`. Each of the last four may be None."""
        self.factors, self.knots, self.lines, self.rings = tables
        self.ranges = ranges
        self.detections = detections
        self.resolution = resolution
        self.dims = dims
        for axis in range(3):
            self.size[axis] = ranges.shape[2 - axis]
        self.keepout, self.walls, self.terrain, self.footprints = keepout, walls, terrain, footprints

    cdef inline Py_ssize_t cell(self, const double* at, int axis) nogil:
        return <Py_ssize_t>clamp(at[axis], 0, self.size[axis] - 1)

    cdef inline void read(self, Sensor* sensor) nogil:
        """Fill in what the sensor does where it stands; off the grid, as in the nearest cell."""
        cdef Py_ssize_t x = self.cell(sensor.at, 0)
        cdef Py_ssize_t y = self.cell(sensor.at, 1)
        cdef Py_ssize_t z = self.cell(sensor.at, 2)
        cdef double local = min(self.ranges[z, y, x] / self.resolution, 1e100)
        sensor.kind = <int>sensor.at[3]
        cdef const double* factors = &self.factors[sensor.kind, 0]
        sensor.reach = local * factors[0]
        sensor.effective = local * factors[1]
        sensor.detection = min(self.detections[z, y, x] * factors[2], 1)
        sensor.fades = factors[3] != 0
        sensor.least_cosine = factors[4]
        sensor.site = -1
        if self.footprints is not None:
            sensor.site = self.footprints.places.find(sensor.at, self.footprints.within)
        if sensor.site >= 0:
            sensor.site = self.footprints.rows[sensor.site]
            sensor.reach = self.footprints.reaches[sensor.site, 0]
            sensor.effective = self.footprints.reaches[sensor.site, 1]
            sensor.detection = factors[2]

    cdef inline void load(self, Sensor* sensor, const double* row) nogil:
        memcpy(sensor.at, row, COLUMNS * sizeof(double))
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

    cdef inline bint carries(self, const double* at, int kind) nogil:
        """Whether the ground lets a sensor of this kind stand here. A kind of -1 means any."""
        if self.terrain is None:
            return True
        if kind >= 0:
            return self.terrain.carries(at, kind)
        for kind in range(self.factors.shape[0]):
            if self.terrain.carries(at, kind):
                return True
        return False

    def readings(self, const double[:, ::1] sensors):
        """Return each sensor's reach, effective range and detection."""
        result = np.empty((3, sensors.shape[0]))
        cdef double[:, ::1] out = result
        cdef Sensor sensor
        cdef Py_ssize_t i
        with nogil:
            for i in range(sensors.shape[0]):
                self.load(&sensor, &sensors[i, 0])
                out[0, i] = sensor.reach
                out[1, i] = sensor.effective
                out[2, i] = sensor.detection
        return result

    def keeps_out(self, const double[:, ::1] sensors):
        """Return which points stand in a keep-out, or on ground that carries no kind of sensor."""
        result = np.empty(sensors.shape[0], bool)
        cdef uint8_t[::1] out = result.view(np.uint8)
        cdef Py_ssize_t i
        with nogil:
            for i in range(sensors.shape[0]):
                out[i] = self.kept_out(&sensors[i, 0]) or not self.carries(&sensors[i, 0], -1)
        return result

    cdef bint room_in(self, double* at, int probes) nogil:
        """Move a cell's centre to the first of `probes` points an axis that can take a sensor."""
        cdef Py_ssize_t k, rest, points = 1
        cdef double centre[3]
        cdef int axis
        for axis in range(self.dims):
            centre[axis], points = at[axis], points * probes
        for k in range(points):
            rest = k
            for axis in range(self.dims):
                at[axis] = centre[axis] + ((rest % probes + 0.5) / probes - 0.5)
                rest //= probes
            if not self.kept_out(at) and self.carries(at, -1):
                return True
        return False

    def clear_barred(self, uint8_t[:, :, ::1] usable, int probes):
        """Zero the cells in which `room_in` finds none."""
        cdef Py_ssize_t x, y, z
        cdef double at[3]
        with nogil:
            for z in range(self.size[2]):
                for y in range(self.size[1]):
                    for x in range(self.size[0]):
                        if usable[z, y, x]:
                            at[0], at[1], at[2] = x + 0.5, y + 0.5, z + 0.5
                            usable[z, y, x] = self.room_in(at, probes)
