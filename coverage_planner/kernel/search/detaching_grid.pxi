# What the search grids share that first detach the sensor being moved, so that each trial move only
# reads.

cdef enum:
    MAX_SHORT_CELLS = 256  # cells that `penalise_short_cells` remembers


cdef class DetachingGrid(SearchGrid):
    cdef bint is_detached
    cdef Sensor detached, proposed
    cdef double detached_delta, proposed_delta
    cdef int32_t short_cells[MAX_SHORT_CELLS]
    cdef Py_ssize_t short_count
    cdef float penalty_step

    def __init__(self, SensorModel model, goals, objective):
        SearchGrid.__init__(self, model, goals, objective)
        self.tries = 8

    cdef void add(self, const Sensor* s, int sign) nogil:
        """Add a sensor to the coverage, or with a sign of -1 take it away."""

    cdef double delta(self, const Sensor* s) nogil:
        """Return what adding a sensor would add to the loss."""

    cdef void reattach(self) nogil:
        if self.is_detached:
            self.add(&self.detached, 1)
            self.is_detached = False

    cdef inline void detach(self, const Sensor* s) nogil:
        if self.is_detached and s.radius == self.detached.radius and not memcmp(
            s.at, self.detached.at, COLUMNS * sizeof(double)
        ):
            return
        self.reattach()
        self.add(s, -1)
        self.is_detached, self.detached, self.detached_delta = True, s[0], self.delta(s)

    cdef double propose(self, const Sensor* old, const Sensor* new) nogil:
        self.detach(old)
        self.proposed_delta = self.delta(new)
        self.proposed = new[0]
        return self.proposed_delta - self.detached_delta

    cdef void commit(self) nogil:
        self.detached, self.detached_delta = self.proposed, self.proposed_delta

    cdef void loss_changed(self) nogil:
        self.reattach()

    cdef inline void begin_penalties(self, const float* weights, Py_ssize_t count, int stride) nogil:
        """Forget the short cells. The step of the penalties is the greatest original weight."""
        cdef Py_ssize_t i
        self.reattach()
        self.short_count = 0
        for i in range(0 if self.penalty_step else count):
            self.penalty_step = max(self.penalty_step, weights[i * stride])

    cdef inline void penalise(self, float* weight, Py_ssize_t cell) nogil:
        weight[0] += self.penalty_step
        self.short_cells[self.short_count % MAX_SHORT_CELLS] = cell
        self.short_count += 1

    cdef inline Py_ssize_t some_short_cell(self, double choice) nogil:
        return self.short_cells[<Py_ssize_t>(choice * min(self.short_count, <Py_ssize_t>MAX_SHORT_CELLS))]

    cdef bint short_cell(self, double* at, double choice) nogil:
        if not self.short_count:
            return False
        cdef Py_ssize_t cell = self.some_short_cell(choice), length
        cdef int axis
        for axis in range(3):
            length = self.size[axis] + (0 if axis else LANES)
            at[axis] = (cell % length + 0.5) * self.cell_size[axis]
            cell //= length
        return True
