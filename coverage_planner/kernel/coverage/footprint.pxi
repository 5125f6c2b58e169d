# What one sensor detects, exactly, at the cell centres of the problem's grid.

# A centre this near the edge of a range counts as inside, whichever way the rounding fell.
cdef double EDGE = 1e-9


@cython.final
cdef class Footprint:
    """Exactly what one sensor detects, row by row. One thread uses one instance."""

    cdef SensorModel model
    cdef Sight sight
    cdef Sensor s
    cdef double facing[2]
    cdef bint plain  # whether it detects alike in every cell that it reaches
    cdef Py_ssize_t low[3]
    cdef Py_ssize_t high[3]
    cdef Py_ssize_t start, stop  # of the current row
    cdef double aside            # its squared distance from the sensor
    cdef double[::1] detections
    cdef uint8_t[::1] seen
    cdef int32_t[::1] bins
    cdef Curve curve

    def __init__(self, SensorModel model):
        self.model, self.sight = model, sight_for(model, None)
        self.detections = np.empty(model.size[0])
        self.seen = np.empty(model.size[0], np.uint8)
        self.bins = np.empty(model.size[0], np.int32)

    cdef void take(self, const double* row) nogil:
        """Make this the footprint of a sensor, and find the box of the cells that it reaches."""
        cdef Sensor* s = &self.s
        cdef int axis
        self.model.load(s, row)
        if s.at[4] != s.at[4]:  # With no heading, it is all that the sensor could face.
            s.least_cosine = -2
        for axis in range(3):
            self.low[axis] = first_centre(s.at[axis] - s.reach - EDGE, self.model.size[axis])
            self.high[axis] = past_centres(s.at[axis] + s.reach + EDGE, self.model.size[axis])
            if s.reach <= 0:
                self.high[axis] = self.low[axis]
        self.plain = not (s.fades or s.least_cosine >= -1 or s.site >= 0 or self.sight is not None)
        self.facing[0], self.facing[1] = cos(s.at[4]), sin(s.at[4])
        self.curve.knots = &self.model.knots[s.kind, 0, 0]
        self.curve.lines = &self.model.lines[s.kind, 0, 0]
        self.curve.knot_count = self.model.knots.shape[1]
        self.curve.bins = <int>self.model.factors[s.kind, 6]
        if self.sight is not None:
            self.sight.look_from(s)

    cdef inline bint reaches(self, Py_ssize_t y, Py_ssize_t z) nogil:
        """Go to a row, and say whether the sensor reaches any of it."""
        cdef double room = square(self.s.reach + EDGE)
        self.aside = square(y + 0.5 - self.s.at[1]) + square(z + 0.5 - self.s.at[2])
        if self.aside > room:
            return False
        room = sqrt(room - self.aside)
        self.start = first_centre(self.s.at[0] - room, self.model.size[0])
        self.stop = past_centres(self.s.at[0] + room, self.model.size[0])
        return self.start < self.stop

    cdef const double* detect(self, Py_ssize_t y, Py_ssize_t z) nogil:
        """The probability of detecting in each cell of the current row, from `start` to `stop`."""
        cdef double* out = &self.detections[0]
        cdef uint8_t* seen = &self.seen[0]
        cdef Py_ssize_t x, start = self.start, stop = self.stop
        cdef double detection = self.s.detection, dx = start + 0.5 - self.s.at[0]
        cdef const double* own
        if self.s.site >= 0:
            own = &self.model.footprints.values[self.s.site, z, y, 0]
            for x in range(start, stop):
                out[x] = min(own[x] * detection, 1)
        elif self.s.fades:
            fade_row(out + start, &self.bins[0], stop - start, dx, self.aside, self.s.reach,
                     detection, &self.curve)
        else:
            for x in range(start, stop):
                out[x] = detection
        if self.s.least_cosine >= -1:
            cut_row(out + start, stop - start, dx, y + 0.5 - self.s.at[1], self.facing[0],
                    self.facing[1], self.s.least_cosine, EDGE)
        if self.sight is not None:
            for x in range(start, stop):
                seen[x] = out[x] > 0
            self.sight.hide_row(seen, y, start, stop)
            for x in range(start, stop):
                out[x] *= seen[x]
        return out

    def of(self, const double[::1] sensor):
        """Return the x, y and z of a sensor's first cell, and its detection from there on."""
        cdef Py_ssize_t x, y, z
        cdef const double* detections
        self.take(&sensor[0])
        result = np.zeros([max(self.high[axis] - self.low[axis], 0) for axis in (2, 1, 0)])
        cdef double[:, :, ::1] out = result
        with nogil:
            for z in range(self.low[2], self.high[2]):
                for y in range(self.low[1], self.high[1]):
                    if self.reaches(y, z):
                        detections = self.detect(y, z)
                        for x in range(self.start, self.stop):
                            out[z - self.low[2], y - self.low[1], x - self.low[0]] = detections[x]
        if self.sight is not None:
            self.sight.check()
        return (self.low[0], self.low[1], self.low[2]), result
