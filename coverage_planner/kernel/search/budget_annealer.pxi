# Annealing within a budget, where the number and the types of the sensors change too.

cdef enum:
    MAX_EXCHANGED = 6  # the most sensors that one exchange adds or removes


@cython.final
cdef class BudgetAnnealer(Annealer):
    """The first `count` rows of `sensors` are in use, and the rest are room for more.

    In addition to the usual moves it tries exchanges: one sensor is removed or added, and others
    are then removed or added until the budget is just met.
    """

    cdef BudgetCheck budget
    cdef double[:, ::1] own_anchors
    cdef Sensor undo[MAX_EXCHANGED]  # the sensors that the current exchange has removed
    cdef double undo_anchors[MAX_EXCHANGED][PRICE + 1]
    cdef double undo_scales[MAX_EXCHANGED]
    cdef Py_ssize_t undo_rows[MAX_EXCHANGED]
    cdef int exchanged

    def reserve(self, Py_ssize_t rows):
        """Make room for `rows` sensors in all. This must be called before the run."""
        (self.budget,) = [each for each in self.constraints.owned if isinstance(each, BudgetCheck)]
        more = ((0, rows - self.count), (0, 0))
        self.own_anchors = np.pad(self.anchors, more)
        self.anchors, self.movable = self.own_anchors, np.arange(rows, dtype=np.int32)
        self.load(np.pad(self.sensors, more), self.count)
        self.loss_scales = np.pad(self.grid.loss_scales(self.sensors[: self.count]), more[0])

    cdef double append(self, const Sensor* s, const double* anchor) nogil:
        """Add a sensor in the first free row, and return the change in the loss."""
        cdef Sensor absent = s[0]
        absent.radius = 0
        cdef double delta = self.grid.propose(&absent, s)
        self.grid.commit()
        self.write_row(self.count, s, anchor)
        self.count += 1
        return delta

    cdef inline void write_row(self, Py_ssize_t i, const Sensor* s, const double* anchor) nogil:
        self.placed[i] = s[0]
        memcpy(&self.sensors[i, 0], s.at, COLUMNS * sizeof(double))
        memmove(&self.own_anchors[i, 0], anchor, (PRICE + 1) * sizeof(double))
        self.constraints.add(i, s.at)

    cdef void swap_rows(self, Py_ssize_t i, Py_ssize_t j) nogil:
        """Swap the rows of two sensors."""
        cdef Sensor first = self.placed[i], second = self.placed[j]
        cdef double anchor[PRICE + 1]
        if i != j:
            memcpy(anchor, &self.own_anchors[i, 0], sizeof(anchor))
            self.constraints.remove(i)
            self.constraints.remove(j)
            self.write_row(i, &second, &self.own_anchors[j, 0])
            self.write_row(j, &first, anchor)
            self.loss_scales[i], self.loss_scales[j] = self.loss_scales[j], self.loss_scales[i]

    cdef double remove_last(self) nogil:
        """Remove the last sensor, and return the change in the loss."""
        self.count -= 1
        cdef Sensor absent = self.placed[self.count]
        absent.radius = 0
        cdef double delta = self.grid.propose(&self.placed[self.count], &absent)
        self.grid.commit()
        self.constraints.remove(self.count)
        return delta

    cdef double remove_sensor(self, Py_ssize_t i) nogil:
        """Remove sensor i, which costs the full price of leaving its anchor."""
        cdef Py_ssize_t last = self.count - 1
        self.swap_rows(i, last)
        self.undo[self.exchanged], self.undo_rows[self.exchanged] = self.placed[last], i
        self.undo_scales[self.exchanged] = self.loss_scales[last]
        memcpy(self.undo_anchors[self.exchanged], &self.own_anchors[last, 0], sizeof(self.undo_anchors[0]))
        self.exchanged += 1
        return (self.remove_last() + self.own_anchors[last, PRICE]
                - move_price(self.placed[last].at, &self.own_anchors[last, 0]))

    cdef double add_sensor(self, const Sensor* near, bint ignore_budget) nogil:
        """Add a sensor of a random type, near another or in a gap, if it is allowed there."""
        cdef Sensor new = near[0]
        cdef double anchor[PRICE + 1]
        cdef double budget = self.budget.limit, delta
        if self.count == self.sensors.shape[0]:
            return 0
        new.at[3], new.at[4] = <int>(self.uniform() * self.model.factors.shape[0]), 0
        self.model.read(&new)
        if self.uniform() < 0.5:
            self.aim_at_gap(&new)
        else:
            self.scatter(new.at, near.at, 1.5 * near.effective_range * self.uniform())
            new.at[4] = TAU * self.uniform() if new.min_cosine >= -1 else 0
        self.budget.limit = FAR if ignore_budget else budget
        cdef bint fits = self.snap_to_allowed(self.count, new.at)
        self.budget.limit = budget
        if not fits:
            return 0
        self.model.read(&new)
        memset(anchor, 0, sizeof(anchor))
        delta = self.append(&new, anchor)
        self.loss_scales[self.count - 1] = self.grid.loss_scale(&new)
        self.undo_rows[self.exchanged] = -1
        self.exchanged += 1
        return delta

    cdef Py_ssize_t neighbour(self, const double* at, Py_ssize_t among) nogil:
        """Return the nearest to a point of a few random sensors from the first `among` rows."""
        cdef Py_ssize_t best = <Py_ssize_t>(self.uniform() * among), other, k
        for k in range(<Py_ssize_t>(self.uniform() * min(among, 40))):
            other = <Py_ssize_t>(self.uniform() * among)
            if distance2(at, self.placed[other].at) < distance2(at, self.placed[best].at):
                best = other
        return best

    cdef void try_exchange(self, Py_ssize_t i) nogil:
        cdef Sensor centre = self.placed[i]
        cdef double temperature = self.temperature * self.loss_scales[i], delta, choice = self.uniform()
        cdef int attempt
        self.exchanged = 0
        if choice < 0.5:
            delta = self.remove_sensor(i)
        else:
            delta = self.add_sensor(&centre, True)
            centre = self.placed[self.count - 1]
            while (self.budget.spent > self.budget.limit and self.exchanged < MAX_EXCHANGED
                   and self.count > 1):
                delta += self.remove_sensor(self.neighbour(centre.at, self.count))
        for attempt in range(<int>(4 * self.uniform())):
            if self.exchanged < MAX_EXCHANGED:
                delta += self.add_sensor(&centre, False)
        if (self.count and self.budget.spent <= self.budget.limit
                and delta < -temperature * log(self.uniform())):
            return
        while self.exchanged:
            self.exchanged -= 1
            if self.undo_rows[self.exchanged] < 0:
                self.remove_last()
            else:
                self.append(&self.undo[self.exchanged], self.undo_anchors[self.exchanged])
                self.loss_scales[self.count - 1] = self.undo_scales[self.exchanged]
                self.swap_rows(self.undo_rows[self.exchanged], self.count - 1)

    cdef void try_move(self, Py_ssize_t i) nogil:
        if i >= self.count:
            return
        if self.uniform() < 0.1 + self.jumps:
            self.try_exchange(i)
        else:
            Annealer.try_move(self, i)
