# Maximal covering, by annealing with tables that score any exchange in constant time.

# One proposal in this many is any column. The others share a row with the one that they replace.
cdef enum:
    JUMPS = 3


@cython.final
cdef class MaxCoverSearch:
    """Chooses a number of columns so that the rows with an entry in any of them are worth most.

    Each chosen column has a slot. The rows' values are whole numbers, so their sums are exact.
    """

    cdef Sparse rows, columns, neighbours
    cdef const int64_t[::1] values
    cdef const double[::1] exponentials
    cdef int32_t[::1] chosen, best_chosen, counts
    cdef int64_t[::1] slot_sums  # for a row that is covered once, this is the slot that covers it
    cdef uint8_t[::1] is_chosen
    # What each column would add, and what only each slot covers.
    cdef int64_t[::1] gains, losses
    # The part of a slot's loss that each column would cover again.
    cdef int64_t[:, ::1] regained
    cdef uint64_t state
    cdef readonly int64_t value
    cdef int64_t best_value

    def __init__(self, Sparse rows, Sparse columns, Sparse neighbours, values, start, seed):
        """`neighbours` lists for each column some others, or at least itself."""
        width = columns.starts.shape[0] - 1
        self.rows, self.columns, self.neighbours, self.values = rows, columns, neighbours, values
        self.exponentials = -np.log((np.arange(4096) + 0.5) / 4096)
        self.chosen, self.best_chosen = np.array(start, np.int32), np.array(start, np.int32)
        self.counts, self.slot_sums = np.zeros(len(values), np.int32), np.zeros_like(values)
        self.is_chosen, self.gains = np.zeros(width, np.uint8), np.zeros(width, np.int64)
        self.losses = np.zeros(len(start), np.int64)
        self.regained, self.state = np.zeros((len(start), width), np.int64), seed
        cdef Py_ssize_t row, slot
        with nogil:
            for row in range(self.values.shape[0]):
                self.add_to_row(&self.gains[0], row, self.values[row])
            for slot in range(self.chosen.shape[0]):
                self.change(slot, 1)
        self.best_value = self.value

    @property
    def best(self):
        """The columns that have been worth most."""
        return np.array(self.best_chosen)

    def forget_best(self):
        """Take the present columns as the best, so that a search that goes on finds others."""
        self.best_chosen[:] = self.chosen
        self.best_value = self.value

    def anneal(self, double temperature, Py_ssize_t proposals):
        """Propose exchanges at one temperature."""
        with nogil:
            self.sweep(temperature, proposals)

    cdef void sweep(self, double temperature, Py_ssize_t proposals) nogil:
        cdef Py_ssize_t step, slot, column, first, last, slots = self.chosen.shape[0]
        cdef uint64_t state = self.state
        cdef int64_t loss
        for step in range(proposals):
            slot = random_below(&state, slots)
            if step % JUMPS:
                first = self.neighbours.starts[self.chosen[slot]]
                last = self.neighbours.starts[self.chosen[slot] + 1]
                column = self.neighbours.indices[first + random_below(&state, last - first)]
            else:
                column = random_below(&state, self.gains.shape[0])
            loss = self.losses[slot] - self.gains[column] - self.regained[slot, column]
            if loss > temperature * self.exponentials[(state >> 20) & 4095]:
                continue
            if not self.is_chosen[column]:
                self.change(slot, -1)
                self.chosen[slot] = column
                self.change(slot, 1)
                if self.value > self.best_value:
                    memcpy(&self.best_chosen[0], &self.chosen[0], slots * sizeof(int32_t))
                    self.best_value = self.value
        self.state = state

    cdef void change(self, Py_ssize_t slot, int sign) nogil:
        """Add a slot's column to the tables, or with a sign of -1 take it out."""
        cdef Py_ssize_t entry, row, other, column = self.chosen[slot]
        cdef int64_t value
        self.is_chosen[column] = sign > 0
        for entry in range(self.columns.starts[column], self.columns.starts[column + 1]):
            row = self.columns.indices[entry]
            value = sign * self.values[row]
            if sign < 0:
                self.counts[row] -= 1
                self.slot_sums[row] -= slot
            if self.counts[row] == 0:
                self.value += value
                self.losses[slot] += value
                self.add_to_row(&self.gains[0], row, -value)
                self.add_to_row(&self.regained[slot, 0], row, value)
            elif self.counts[row] == 1:
                other = self.slot_sums[row]
                self.losses[other] -= value
                self.add_to_row(&self.regained[other, 0], row, -value)
            if sign > 0:
                self.counts[row] += 1
                self.slot_sums[row] += slot

    cdef inline void add_to_row(self, int64_t* table, Py_ssize_t row, int64_t value) nogil:
        """Add a value to the table's entry for each column of a row."""
        cdef Py_ssize_t entry
        for entry in range(self.rows.starts[row], self.rows.starts[row + 1]):
            table[self.rows.indices[entry]] += value
