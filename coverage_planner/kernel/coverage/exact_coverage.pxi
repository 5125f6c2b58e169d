# The exact coverage and its loss, at the cell centres of the problem's grid.

@cython.final
cdef class ExactCoverage:
    """Several threads may use one instance, each on its own band of rows."""

    cdef SensorModel model
    cdef FieldRows desired, importance
    cdef int objective

    def __init__(self, SensorModel model, desired, importance, objective):
        self.model, self.objective = model, objective_index(objective)
        self.desired = FieldRows(desired, model.size[0])
        self.importance = FieldRows(importance, model.size[0])

    def fill_misses(self, const double[:, ::1] sensors, double[:, :, ::1] miss, Py_ssize_t top,
                 Py_ssize_t bottom):
        """Set a band of `miss` to the probability that all these sensors miss."""
        cdef Footprint f = Footprint(self.model)
        cdef Py_ssize_t i, y, z
        cdef double* first
        cdef const double* detections
        with nogil:
            for z in range(miss.shape[0]):
                first = &miss[z, top, 0]
                for i in range((bottom - top) * miss.shape[2]):
                    first[i] = 1
            for i in range(sensors.shape[0]):
                f.set_sensor(&sensors[i, 0])
                f.keep_rows(top, bottom)
                for z in range(f.low[2], f.high[2]):
                    for y in range(f.low[1], f.high[1]):
                        if f.select_row(y, z):
                            detections = NULL
                            if not f.plain:
                                detections = f.detect(y, z) + f.start
                            add_sensor_row(&miss[z, y, f.start], detections, f.s.detection,
                                         f.stop - f.start)
        if f.sight is not None:
            f.sight.check()

    def compare(self, double[:, :, ::1] miss, Py_ssize_t top, Py_ssize_t bottom):
        """Turn a band of `miss` into coverage, and return the totals of `compare_row`."""
        cdef Py_ssize_t y, z
        cdef double totals[4]
        memset(totals, 0, sizeof(totals))
        with nogil:
            for z in range(miss.shape[0]):
                for y in range(top, bottom):
                    compare_row(&miss[z, y, 0], self.desired.row(y, z), self.importance.row(y, z),
                                miss.shape[2], totals, self.objective)
        return totals

    cdef double loss_without(self, Footprint f, const double[:, :, ::1] miss) nogil:
        cdef Py_ssize_t x, y, z
        cdef double goal, without, delta = 0
        cdef const double* detections
        cdef const double* levels
        cdef const double* weights
        for z in range(f.low[2], f.high[2]):
            for y in range(f.low[1], f.high[1]):
                if not f.select_row(y, z):
                    continue
                detections = f.detect(y, z)
                levels, weights = self.desired.row(y, z), self.importance.row(y, z)
                for x in range(f.start, f.stop):
                    goal = 1 - levels[x]
                    if goal == goal:
                        without = miss_without_sensor(miss[z, y, x], detections[x])
                        delta += weights[x] * (cell_loss(self.objective, without - goal)
                                               - cell_loss(self.objective, miss[z, y, x] - goal))
        return delta

    def losses(self, const double[:, ::1] sensors, const double[:, :, ::1] miss):
        """Return how much the total loss rises without each sensor. `miss` includes them all."""
        result = np.empty(sensors.shape[0])
        cdef double[::1] out = result
        cdef Footprint f = Footprint(self.model)
        cdef Py_ssize_t i
        with nogil:
            for i in range(sensors.shape[0]):
                f.set_sensor(&sensors[i, 0])
                out[i] = self.loss_without(f, miss)
        if f.sight is not None:
            f.sight.check()
        return result
