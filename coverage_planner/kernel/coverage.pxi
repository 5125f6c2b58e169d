# The coverage model and its error, exactly, at the cell centres of the problem's grid.

# A centre this near the edge of a range counts as inside, whichever way the rounding fell.
cdef double EDGE = 1e-9
# A cell this near its level meets it.
cdef double MET = 1e-9
# One sensor's miss stops here. The coverage is still 1 to the last bit, and it can be divided out.
cdef double LEAST_FACTOR = 1e-17
# Products stop here, because subnormal numbers are slow.
cdef double LEAST_MISS = 1e-40


cdef inline Py_ssize_t first_centre(double start, Py_ssize_t size) nogil:
    return <Py_ssize_t>clamp(ceil(start - 0.5), 0, size)


cdef inline Py_ssize_t past_centres(double end, Py_ssize_t size) nogil:
    return <Py_ssize_t>clamp(floor(end + 0.5), 0, size)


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

    cdef double visit(self, const Sensor* s, double[:, :, ::1] miss, bint adding) nogil:
        """Multiply a sensor into `miss`, or else return what dividing it out adds to the loss."""
        cdef Py_ssize_t x, y, z, start, stop
        cdef double reach = s.reach + EDGE, aside, half, gap, rise = 0
        cdef double factor = max(1 - s.detection, LEAST_FACTOR)
        cdef double* row
        if s.reach <= 0:
            return 0
        for z in range(first_centre(s.at[2] - reach, miss.shape[0]),
                       past_centres(s.at[2] + reach, miss.shape[0])):
            for y in range(first_centre(s.at[1] - reach, miss.shape[1]),
                           past_centres(s.at[1] + reach, miss.shape[1])):
                aside = square(y + 0.5 - s.at[1]) + square(z + 0.5 - s.at[2])
                if aside > reach * reach:
                    continue
                half = sqrt(reach * reach - aside)
                start = first_centre(s.at[0] - half, miss.shape[2])
                stop = past_centres(s.at[0] + half, miss.shape[2])
                row = &miss[z, y, 0]
                if adding and not s.fades:
                    for x in range(start, stop):
                        row[x] = max(row[x] * factor, LEAST_MISS)
                    continue
                for x in range(start, stop):
                    if s.fades:
                        factor = max(LEAST_FACTOR, 1 - s.detection * self.model.fade(
                            s.kind, sqrt(aside + square(x + 0.5 - s.at[0])) / s.reach))
                    if adding:
                        row[x] = max(row[x] * factor, LEAST_MISS)
                    elif self.desired[z, y, x] == self.desired[z, y, x]:
                        gap = self.desired[z, y, x] - 1
                        rise += self.importance[z, y, x] * (
                            self.loss(gap + row[x] / factor) - self.loss(gap + row[x]))
        return rise

    def visit_all(self, const double[:, ::1] sensors, double[:, :, ::1] miss, bint adding):
        """Multiply `miss` by each sensor's probability of a miss, if `adding`.

        Otherwise return what losing each, from a `miss` that holds them all, adds to the loss.
        """
        result = np.empty(sensors.shape[0])
        cdef double[::1] out = result
        cdef Sensor s
        cdef Py_ssize_t i
        with nogil:
            for i in range(sensors.shape[0]):
                self.model.load(&s, &sensors[i, 0])
                out[i] = self.visit(&s, miss, adding)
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
