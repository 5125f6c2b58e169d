# The coverage model and its error, exactly, at the cell centres of the problem's grid.

# A cell this near its level meets it.
cdef double MET = 1e-9
# One sensor's miss stops here. The coverage is still 1 to the last bit, and it can be divided out.
cdef double LEAST_FACTOR = 1e-17
# Products stop here, because subnormal numbers are slow.
cdef double LEAST_MISS = 1e-40


@cython.final
cdef class ExactCoverage:
    """Coverage, and its error against what is desired."""

    cdef SensorModel model
    cdef const double[:, :, :] desired
    cdef const double[:, :, :] importance
    cdef bint at_least

    def __init__(self, SensorModel model, desired, importance, bint at_least):
        self.model, self.desired, self.importance = model, desired, importance
        self.at_least = at_least

    cdef inline double loss(self, double shortfall) nogil:
        return 0 if self.at_least and shortfall < MET else shortfall * shortfall

    cdef double visit(self, Footprint footprint, double[:, :, ::1] miss, bint adding) nogil:
        """Multiply a sensor into `miss`, or else return what dividing it out adds to the loss."""
        cdef Py_ssize_t x, y, z
        cdef double gap, rise = 0, factor = max(1 - footprint.s.detection, LEAST_FACTOR)
        cdef double least_factor = LEAST_FACTOR, least_miss = LEAST_MISS
        cdef const double* detections
        cdef double* row
        for z in range(footprint.low[2], footprint.high[2]):
            for y in range(footprint.low[1], footprint.high[1]):
                if not footprint.reaches(y, z):
                    continue
                row = &miss[z, y, 0]
                if adding and footprint.plain:
                    for x in range(footprint.start, footprint.stop):
                        row[x] = max(row[x] * factor, least_miss)
                    continue
                detections = footprint.detect(y, z)
                if adding:
                    for x in range(footprint.start, footprint.stop):
                        row[x] = max(row[x] * max(1 - detections[x], least_factor), least_miss)
                    continue
                for x in range(footprint.start, footprint.stop):
                    gap = self.desired[z, y, x] - 1
                    if gap == gap:
                        rise += self.importance[z, y, x] * (
                            self.loss(gap + row[x] / max(1 - detections[x], least_factor))
                            - self.loss(gap + row[x]))
        return rise

    def visit_all(self, const double[:, ::1] sensors, double[:, :, ::1] miss, bint adding):
        """Multiply `miss` by each sensor's probability of a miss, if `adding`.

        Otherwise return what losing each, from a `miss` that holds them all, adds to the loss.
        """
        result = np.empty(sensors.shape[0])
        cdef double[::1] out = result
        cdef Footprint footprint = Footprint(self.model)
        cdef Py_ssize_t i
        with nogil:
            for i in range(sensors.shape[0]):
                footprint.take(&sensors[i, 0])
                out[i] = self.visit(footprint, miss, adding)
        if footprint.sight is not None:
            footprint.sight.check()
        return result

    def compare(self, double[:, :, ::1] miss):
        """Turn `miss` into coverage in place. Return the loss, the weight and the share met."""
        cdef Py_ssize_t x, y, z, cells = 0, met = 0
        cdef double gap, weight, total = 0, weights = 0
        with nogil:
            for z in range(miss.shape[0]):
                for y in range(miss.shape[1]):
                    for x in range(miss.shape[2]):
                        miss[z, y, x] = 1 - miss[z, y, x]
                        gap = self.desired[z, y, x] - miss[z, y, x]
                        weight = self.importance[z, y, x]
                        if gap == gap and weight > 0:
                            total += weight * self.loss(gap)
                            weights += weight
                            cells += 1
                            met += gap < MET
        return total, weights, <double>met / cells if cells else 1.0
