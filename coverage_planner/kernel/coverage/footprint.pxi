# What one sensor detects, exactly, at the cell centres of the problem's grid.

# A cell centre this near to the edge of a range counts as inside, in spite of rounding.
cdef double EDGE = 1e-9


@cython.final
cdef class Footprint:
    """Exactly what one sensor detects, row by row. One thread uses one instance."""

    cdef SensorModel model
    cdef Sight sight
    cdef Sensor s
    cdef double facing[2]
    cdef bint plain  # whether its detection is the same in every cell within its radius
    cdef Py_ssize_t low[3]
    cdef Py_ssize_t high[3]
    cdef Py_ssize_t start, stop  # the cells of the current row that are within its radius
    cdef double row_distance2  # the squared distance from the sensor to that row
    cdef double[::1] detections
    cdef uint8_t[::1] seen
    cdef int32_t[::1] bins
    cdef Curve curve

    def __init__(self, SensorModel model):
        self.model, self.sight = model, sight_for(model, None)
        self.detections = np.empty(model.size[0])
        self.seen = np.empty(model.size[0], np.uint8)
        self.bins = np.empty(model.size[0], np.int32)

    cdef void set_sensor(self, const double* row) nogil:
        """Load a sensor, and find the bounding box of the cells within its radius."""
        cdef Sensor* s = &self.s
        cdef int axis
        self.model.load(s, row)
        if s.at[4] != s.at[4]:  # A sensor with no heading covers every direction that it could face.
            s.min_cosine = -2
        for axis in range(3):
            self.low[axis] = first_centre(s.at[axis] - s.radius - EDGE, self.model.size[axis])
            self.high[axis] = past_centres(s.at[axis] + s.radius + EDGE, self.model.size[axis])
            if s.radius <= 0:
                self.high[axis] = self.low[axis]
        self.plain = not (s.fades or s.min_cosine >= -1 or s.site >= 0 or self.sight is not None)
        if s.min_cosine >= -1:
            self.facing[0], self.facing[1] = cos(s.at[4]), sin(s.at[4])
        self.curve.knots = &self.model.knots[s.type_index, 0, 0]
        self.curve.lines = &self.model.lines[s.type_index, 0, 0]
        self.curve.knot_count = self.model.knots.shape[1]
        self.curve.bins = <int>self.model.factors[s.type_index, 6]
        if self.sight is not None:
            self.sight.look_from(s)

    cdef void keep_rows(self, Py_ssize_t top, Py_ssize_t bottom) nogil:
        """Cut the sensor's box to the rows from `top` to `bottom`."""
        self.low[1], self.high[1] = max(self.low[1], top), min(self.high[1], bottom)
        if self.sight is not None:
            self.sight.keep_rows(top, bottom)

    cdef inline bint select_row(self, Py_ssize_t y, Py_ssize_t z) nogil:
        """Make a row the current one, and return whether any of it is within the radius."""
        cdef double room = square(self.s.radius + EDGE)
        self.row_distance2 = square(y + 0.5 - self.s.at[1]) + square(z + 0.5 - self.s.at[2])
        if self.row_distance2 > room:
            return False
        room = sqrt(room - self.row_distance2)
        self.start = first_centre(self.s.at[0] - room, self.model.size[0])
        self.stop = past_centres(self.s.at[0] + room, self.model.size[0])
        return self.start < self.stop

    cdef const double* detect(self, Py_ssize_t y, Py_ssize_t z) nogil:
        """Return the detection in the current row, which is valid from `start` to `stop`."""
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
            fade_row(out + start, &self.bins[0], stop - start, dx, self.row_distance2, self.s.radius,
                     detection, &self.curve)
        else:
            for x in range(start, stop):
                out[x] = detection
        if self.s.min_cosine >= -1:
            cut_row(out + start, stop - start, dx, y + 0.5 - self.s.at[1], self.facing[0],
                    self.facing[1], self.s.min_cosine, EDGE)
        if self.sight is not None:
            mark_detected(seen + start, out + start, stop - start)
            self.sight.hide_row(seen, y, start, stop)
            keep_marked(out + start, seen + start, stop - start)
        return out

    def of(self, const double[::1] sensor, Py_ssize_t top=0, Py_ssize_t bottom=0x7FFFFFFF):
        """Return the x, y and z of the corner of a sensor's box, and its detection in the box.

        The box is cut to the rows from `top` to `bottom`.
        """
        cdef Py_ssize_t x, y, z
        cdef const double* detections
        self.set_sensor(&sensor[0])
        self.keep_rows(top, bottom)
        result = np.zeros([max(self.high[axis] - self.low[axis], 0) for axis in (2, 1, 0)])
        cdef double[:, :, ::1] out = result
        with nogil:
            for z in range(self.low[2], self.high[2]):
                for y in range(self.low[1], self.high[1]):
                    if self.select_row(y, z):
                        detections = self.detect(y, z)
                        for x in range(self.start, self.stop):
                            out[z - self.low[2], y - self.low[1], x - self.low[0]] = detections[x]
        if self.sight is not None:
            self.sight.check()
        return (self.low[0], self.low[1], self.low[2]), result
