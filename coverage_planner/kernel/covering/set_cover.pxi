# The weighted set cover, by a local search with row weights.

# A cover must cost less than the best one times this, since a smaller saving may be rounding.
cdef double CHEAPER = 1 - 1e-10
# One added column in this many is chosen by all that it covers. Otherwise a large, dear one would
# never be, since a small one closes the same gap for less. Only such a column, or a row's last
# resort, may displace one that it conflicts with.
cdef Py_ssize_t BY_TOTAL = 4


cdef inline double deficit(double supply) nogil:
    return 1 - supply if supply < 1 else 0


@cython.final
cdef class CoverSearch:
    """Chooses columns of little cost whose entries add up to 1 or more in every row.

    It holds a choice that is cheaper than the best cover so far, and exchanges columns to cover
    the rest. A row's weight grows with every step that it stays short, until it is worth covering.
    A row has no weight until it is short while all those with a weight are covered. On a grid most
    rows never need one, and those take almost no time.

    The entries must be multiples of one power of two, so that their sums are exact.

    `conflicts` lists for each column those that may not be chosen with it. Costs are above 0.
    """

    cdef Sparse rows, columns, conflicts
    cdef Subset chosen, short, short_unweighted
    cdef const double[::1] costs
    cdef double[::1] supply, weights
    # The weighted deficit that adding a column would remove, or that removing it would add.
    cdef double[::1] scores
    # The weighted sum of a column's entries, whether or not their rows are short.
    cdef double[::1] totals
    cdef int64_t[::1] changed_at
    # A removed column may return only once a row of it has changed, which prevents short cycles.
    cdef uint8_t[::1] may_add
    cdef uint8_t[::1] best_chosen
    cdef int32_t[::1] chosen_conflicts
    cdef double cost
    cdef int64_t step
    cdef uint64_t state
    cdef readonly double best_cost
    cdef readonly int64_t work, work_at_best

    def __init__(self, matrix, costs, conflicts, uint64_t seed):
        height, width = matrix.shape
        self.rows, self.columns = Sparse(matrix.tocsr()), Sparse(matrix.tocsc())
        self.conflicts, self.costs = Sparse(conflicts), costs
        self.chosen, self.short = Subset(width), Subset(height)
        self.short_unweighted = Subset(height)
        self.supply, self.weights = np.zeros(height), np.zeros(height)
        self.scores, self.totals = np.zeros(width), np.zeros(width)
        self.changed_at = np.zeros(width, np.int64)
        self.chosen_conflicts = np.zeros(width, np.int32)
        self.may_add, self.best_chosen = np.ones(width, np.uint8), np.zeros(width, np.uint8)
        self.best_cost, self.state = INFINITY, seed
        for row in range(height):
            self.short_unweighted.toggle(row)

    @property
    def best(self):
        """Booleans for the columns of the best cover, if `best_cost` is finite."""
        return np.array(self.best_chosen, bool)

    def run(self, int64_t work):
        """Search until about this many more entries have been visited."""
        cdef int64_t end = self.work + work
        with nogil:
            while self.work < end:
                self.exchange()

    cdef void exchange(self) nogil:
        """Add a column for one short row, and remove others until the choice is cheap enough."""
        cdef Py_ssize_t column, row, place
        self.step += 1
        self.work += 10
        if not self.short.size and self.short_unweighted.size:
            place = random_below(&self.state, self.short_unweighted.size)
            row = self.short_unweighted.members[place]
            self.short_unweighted.toggle(row)
            self.short.toggle(row)
            self.raise_weights()
        if self.short.size:
            place = random_below(&self.state, self.short.size)
            column = self.best_to_add(self.short.members[place])
            if column >= 0:
                self.remove_conflicts(column)
                self.toggle(column)
        while self.chosen.size:
            if self.cost < self.best_cost * CHEAPER:
                if self.short.size or self.short_unweighted.size:
                    break
                self.record()
            self.toggle(self.best_to_remove())
        self.raise_weights()

    cdef void remove_conflicts(self, Py_ssize_t column) nogil:
        cdef Py_ssize_t entry
        for entry in range(self.conflicts.starts[column], self.conflicts.starts[column + 1]):
            if self.chosen.has(self.conflicts.indices[entry]):
                self.toggle(self.conflicts.indices[entry])

    cdef void record(self) nogil:
        cdef Py_ssize_t place
        self.best_chosen[:] = 0
        self.cost = 0  # It is summed afresh, so that rounding does not build up.
        for place in range(self.chosen.size):
            self.best_chosen[self.chosen.members[place]] = 1
            self.cost += self.costs[self.chosen.members[place]]
        self.best_cost, self.work_at_best = self.cost, self.work

    cdef inline bint is_better(
        self, const double* values, Py_ssize_t column, Py_ssize_t other, double sign
    ) nogil:
        """Return whether a column has more value for its cost, or as much and changed earlier."""
        if other < 0:
            return True
        cdef double ahead = sign * (
            values[column] * self.costs[other] - values[other] * self.costs[column]
        )
        return ahead > 0 or (ahead == 0 and self.changed_at[column] < self.changed_at[other])

    cdef Py_ssize_t best_to_add(self, Py_ssize_t row) nogil:
        cdef Py_ssize_t entry, column, best = -1, fallback = -1
        cdef bint by_total = not random_below(&self.state, BY_TOTAL)
        cdef const double* values = &self.totals[0] if by_total else &self.scores[0]
        for entry in range(self.rows.starts[row], self.rows.starts[row + 1]):
            column = self.rows.indices[entry]
            if not self.chosen.has(column):
                if fallback < 0 or self.changed_at[column] < self.changed_at[fallback]:
                    fallback = column
                if self.chosen_conflicts[column] and not by_total:
                    continue
                if self.may_add[column] and self.is_better(values, column, best, 1):
                    best = column
        self.work += self.rows.starts[row + 1] - self.rows.starts[row]
        return best if best >= 0 else fallback

    cdef Py_ssize_t best_to_remove(self) nogil:
        """Return the column that gives least for its cost, if possible not the newest."""
        cdef Py_ssize_t place, column, best = -1
        cdef const double* scores = &self.scores[0]
        for place in range(self.chosen.size):
            column = self.chosen.members[place]
            if self.changed_at[column] < self.step and self.is_better(scores, column, best, -1):
                best = column
        self.work += self.chosen.size
        return best if best >= 0 else self.chosen.members[0]

    cdef void toggle(self, Py_ssize_t column) nogil:
        """Add or remove a column, and bring the scores of those that share its rows up to date."""
        cdef double sign = -1 if self.chosen.has(column) else 1, own = self.scores[column]
        cdef double before, after, value
        cdef Py_ssize_t entry, row, neighbour, other
        cdef bint crossed
        for entry in range(self.columns.starts[column], self.columns.starts[column + 1]):
            row = self.columns.indices[entry]
            before = self.supply[row]
            after = self.supply[row] = before + sign * self.columns.values[entry]
            if min(before, after) >= 2:
                continue
            if self.weights[row] == 0:
                if (before < 1) != (after < 1):
                    self.short_unweighted.toggle(row)
                continue
            if (before < 1) != (after < 1):
                self.short.toggle(row)
            crossed = min(before, after) < 1
            for neighbour in range(self.rows.starts[row], self.rows.starts[row + 1]):
                other, value = self.rows.indices[neighbour], self.rows.values[neighbour]
                if crossed or self.chosen.has(other):
                    self.may_add[other] = True
                    self.scores[other] += self.weights[row] * (
                        self.part(other, value, after) - self.part(other, value, before)
                    )
            self.work += self.rows.starts[row + 1] - self.rows.starts[row]
        self.work += self.columns.starts[column + 1] - self.columns.starts[column]
        for entry in range(self.conflicts.starts[column], self.conflicts.starts[column + 1]):
            self.chosen_conflicts[self.conflicts.indices[entry]] += <int32_t>sign
        self.chosen.toggle(column)
        self.cost += sign * self.costs[column]
        self.scores[column], self.changed_at[column], self.may_add[column] = own, self.step, False

    cdef inline double part(self, Py_ssize_t column, double value, double supply) nogil:
        """Return one row's part in a column's score, before the row's weight."""
        if self.chosen.has(column):
            return deficit(supply - value) - deficit(supply)
        return min(value, deficit(supply))

    cdef void raise_weights(self) nogil:
        cdef Py_ssize_t place, row, entry, column
        for place in range(self.short.size):
            row = self.short.members[place]
            self.weights[row] += 1
            for entry in range(self.rows.starts[row], self.rows.starts[row + 1]):
                column = self.rows.indices[entry]
                self.totals[column] += self.rows.values[entry]
                self.scores[column] += self.part(column, self.rows.values[entry], self.supply[row])
            self.work += self.rows.starts[row + 1] - self.rows.starts[row]
