# A sensor's range and detection at any point of the problem's grid.

@cython.final
cdef class SiteFootprints:
    """Listed sites that each have their own grid of detection probability."""

    cdef KdTree tree
    cdef const Py_ssize_t[::1] rows  # the site of each point of the tree
    cdef const double[:, :, :, ::1] values
    cdef const double[:, ::1] radii  # for each site, as `Sensor.radius` and `Sensor.effective_range`
    cdef double within

    def __init__(self, KdTree tree, rows, values, radii, double within):
        """A sensor `within` this distance of a site has its footprint."""
        self.tree, self.rows, self.values = tree, rows, values
        self.radii, self.within = radii, within


@cython.final
cdef class SensorModel:
    """The fields that determine what a sensor detects, each at its own resolution."""

    cdef const double[:, :, :] ranges
    cdef const double[:, :, :] detections
    cdef const double[:, ::1] factors
    cdef const double[:, :, ::1] knots
    cdef const double[:, :, ::1] lines
    cdef const uint16_t[:, ::1] rings
    cdef Walls walls
    cdef Terrain terrain
    cdef SiteFootprints footprints
    cdef double resolution
    cdef Py_ssize_t size[3]
    cdef int dims
    cdef bint uniform  # whether every cell has the same range and detection
    cdef double first_range  # that of the first cell, in cells

    def __init__(self, ranges, detections, double resolution, int dims, tables, Walls walls,
                 Terrain terrain, SiteFootprints footprints):
        """`tables` is `TypeTable.tables`. Each of the last three may be None."""
        self.factors, self.knots, self.lines, self.rings = tables
        self.ranges = ranges
        self.detections = detections
        self.resolution = resolution
        self.dims = dims
        for axis in range(3):
            self.size[axis] = ranges.shape[2 - axis]
        self.walls, self.terrain, self.footprints = walls, terrain, footprints
        self.uniform = not any(ranges.strides + detections.strides)
        self.first_range = min(self.ranges[0, 0, 0] / resolution, 1e100)

    cdef inline Py_ssize_t cell(self, const double* at, int axis) nogil:
        return <Py_ssize_t>clamp(at[axis], 0, self.size[axis] - 1)

    cdef inline void read(self, Sensor* sensor) nogil:
        """Fill in a sensor's range and detection from its cell, or from the nearest cell."""
        cdef Py_ssize_t x, y, z
        cdef double local = self.first_range, detection = self.detections[0, 0, 0]
        if not self.uniform:
            x, y, z = self.cell(sensor.at, 0), self.cell(sensor.at, 1), self.cell(sensor.at, 2)
            local = min(self.ranges[z, y, x] / self.resolution, 1e100)
            detection = self.detections[z, y, x]
        sensor.type_index = <int>sensor.at[3]
        cdef const double* factors = &self.factors[sensor.type_index, 0]
        sensor.radius = local * factors[0]
        sensor.effective_range = local * factors[1]
        sensor.detection = min(detection * factors[2], 1)
        sensor.fades = factors[3] != 0
        sensor.min_cosine = factors[4]
        sensor.site = -1
        if self.footprints is not None:
            sensor.site = self.footprints.tree.find(sensor.at, self.footprints.within)
        if sensor.site >= 0:
            sensor.site = self.footprints.rows[sensor.site]
            sensor.radius = self.footprints.radii[sensor.site, 0]
            sensor.effective_range = self.footprints.radii[sensor.site, 1]
            sensor.detection = factors[2]

    cdef inline void load(self, Sensor* sensor, const double* row) nogil:
        memcpy(sensor.at, row, COLUMNS * sizeof(double))
        self.read(sensor)

    cdef inline void inset(self, double* at) nogil:
        """Move a point onto the grid and away from the borders of its cell."""
        cdef int axis
        cdef double corner
        for axis in range(3):
            if axis < self.dims:
                corner = self.cell(at, axis)
                # Most points stay, and with this branch the processor need not wait to learn that.
                if not corner + INSET <= at[axis] <= corner + 1 - INSET:
                    at[axis] = clamp(at[axis], corner + INSET, corner + 1 - INSET)
            else:
                at[axis] = 0.5

    cdef inline bint supports(self, const double* at, int type_index) nogil:
        """Return whether a sensor of this type, or of any for -1, would be above known ground."""
        if self.terrain is None:
            return True
        if type_index >= 0:
            return self.terrain.supports(at, type_index)
        for type_index in range(self.factors.shape[0]):
            if self.terrain.supports(at, type_index):
                return True
        return False

    def characteristics(self, const double[:, ::1] sensors):
        """Return each sensor's radius, effective range and detection."""
        result = np.empty((3, sensors.shape[0]))
        cdef double[:, ::1] out = result
        cdef Sensor sensor
        cdef Py_ssize_t i
        with nogil:
            for i in range(sensors.shape[0]):
                self.load(&sensor, &sensors[i, 0])
                out[0, i] = sensor.radius
                out[1, i] = sensor.effective_range
                out[2, i] = sensor.detection
        return result
