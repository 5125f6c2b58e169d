# Annealing within a budget, where the count and the types change too.

cdef enum:
    MOST_TRADED = 6  # sensors that one trade adds or removes


@cython.final
cdef class Trader(Annealer):
    """The first `count` rows of `sensors` stand, and the rest are spare.

    Beside the usual moves come trades: one sensor is removed or added, and others are then
    removed or added until the budget is just met.
    """

    cdef double[:, ::1] own_homes
    cdef Sensor undo[MOST_TRADED]  # each one removed, or with no reach each one added
    cdef double undo_homes[MOST_TRADED][PRICE + 1]
    cdef double undo_stakes[MOST_TRADED]
    cdef Py_ssize_t undo_rows[MOST_TRADED]
    cdef int traded

    def spare(self, Py_ssize_t rows):
        """Make room for `rows` sensors in all."""
        more = ((0, rows - self.count), (0, 0))
        self.own_homes = np.pad(self.homes, more)
        self.homes, self.movable = self.own_homes, np.arange(rows, dtype=np.int32)
        self.begin(np.pad(self.sensors, more), self.count)
        self.stakes = np.pad(self.grid.stakes(self.sensors[: self.count]), more[0])

    cdef double put(self, const Sensor* s, const double* home) nogil:
        """Add a sensor in the first spare row, and return what that adds to the loss."""
        cdef Sensor nobody = s[0]
        nobody.reach = 0
        cdef double rise = self.grid.propose(&nobody, s)
        self.grid.commit()
        self.occupy(self.count, s, home)
        self.count += 1
        return rise

    cdef inline void occupy(self, Py_ssize_t i, const Sensor* s, const double* home) nogil:
        self.standing[i] = s[0]
        memcpy(&self.sensors[i, 0], s.at, COLUMNS * sizeof(double))
        memmove(&self.own_homes[i, 0], home, (PRICE + 1) * sizeof(double))
        self.limits.add(i, s.at)

    cdef void exchange(self, Py_ssize_t i, Py_ssize_t j) nogil:
        """Have two standing sensors change rows."""
        cdef Sensor first = self.standing[i], second = self.standing[j]
        cdef double home[PRICE + 1]
        if i != j:
            memcpy(home, &self.own_homes[i, 0], sizeof(home))
            self.limits.remove(i)
            self.limits.remove(j)
            self.occupy(i, &second, &self.own_homes[j, 0])
            self.occupy(j, &first, home)
            self.stakes[i], self.stakes[j] = self.stakes[j], self.stakes[i]

    cdef double take_last(self) nogil:
        """Remove the last standing sensor, and return what that adds to the loss."""
        self.count -= 1
        cdef Sensor nobody = self.standing[self.count]
        nobody.reach = 0
        cdef double rise = self.grid.propose(&self.standing[self.count], &nobody)
        self.grid.commit()
        self.limits.remove(self.count)
        return rise

    cdef double sell(self, Py_ssize_t i) nogil:
        """Remove sensor i, at the full price of leaving its home."""
        cdef Py_ssize_t last = self.count - 1
        self.exchange(i, last)
        self.undo[self.traded], self.undo_rows[self.traded] = self.standing[last], i
        self.undo_stakes[self.traded] = self.stakes[last]
        memcpy(self.undo_homes[self.traded], &self.own_homes[last, 0], (PRICE + 1) * sizeof(double))
        self.traded += 1
        return (self.take_last() + self.own_homes[last, PRICE]
                - move_price(self.standing[last].at, &self.own_homes[last, 0]))

    cdef double buy(self, const Sensor* near, bint on_credit) nogil:
        """Add a sensor of any kind, near another or in a gap, if one fits."""
        cdef Sensor new = near[0]
        cdef double home[PRICE + 1]
        cdef double budget = self.limits.budget, rise
        if self.count == self.sensors.shape[0]:
            return 0
        new.at[3], new.at[4] = <int>(self.uniform() * self.model.factors.shape[0]), 0
        self.model.read(&new)
        if self.uniform() < 0.5:
            self.aim_at_gap(&new)
        else:
            self.scatter(new.at, near.at, 1.5 * near.effective * self.uniform())
            new.at[4] = TURN * self.uniform() if new.least_cosine >= -1 else 0
        self.limits.budget = FAR if on_credit else budget
        cdef bint fits = self.lands(self.count, new.at)
        self.limits.budget = budget
        if not fits:
            return 0
        self.model.read(&new)
        memset(home, 0, sizeof(home))
        rise = self.put(&new, home)
        self.stakes[self.count - 1] = self.grid.stake(&new)
        self.undo_rows[self.traded] = -1
        self.traded += 1
        return rise

    cdef Py_ssize_t neighbour(self, const double* at, Py_ssize_t among) nogil:
        """The nearest to a point of a few random sensors from the first rows."""
        cdef Py_ssize_t best = <Py_ssize_t>(self.uniform() * among), other, k
        for k in range(<Py_ssize_t>(self.uniform() * min(among, 40))):
            other = <Py_ssize_t>(self.uniform() * among)
            if distance2(at, self.standing[other].at) < distance2(at, self.standing[best].at):
                best = other
        return best

    cdef void trade(self, Py_ssize_t i) nogil:
        cdef Sensor anchor = self.standing[i]
        cdef double heat = self.heat * self.stakes[i], rise, choice = self.uniform()
        cdef int attempt
        self.traded = 0
        if choice < 0.5:
            rise = self.sell(i)
        else:
            rise = self.buy(&anchor, True)
            anchor = self.standing[self.count - 1]
            while (self.limits.spent > self.limits.budget and self.traded < MOST_TRADED
                   and self.count > 1):
                rise += self.sell(self.neighbour(anchor.at, self.count))
        for attempt in range(<int>(4 * self.uniform())):
            if self.traded < MOST_TRADED:
                rise += self.buy(&anchor, False)
        if (self.count and self.limits.spent <= self.limits.budget
                and rise < -heat * log(self.uniform())):
            return
        while self.traded:
            self.traded -= 1
            if self.undo_rows[self.traded] < 0:
                self.take_last()
            else:
                self.put(&self.undo[self.traded], self.undo_homes[self.traded])
                self.stakes[self.count - 1] = self.undo_stakes[self.traded]
                self.exchange(self.undo_rows[self.traded], self.count - 1)

    cdef void offer(self, Py_ssize_t i) nogil:
        if i >= self.count:
            return
        if self.uniform() < 0.1 + self.jumps:
            self.trade(i)
        else:
            Annealer.offer(self, i)
