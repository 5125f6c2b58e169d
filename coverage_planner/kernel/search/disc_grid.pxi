# A search grid for plain discs, whose moves change only the two ends of each row.
#
# A cell holds its depth: the sum over sensors of -log(1 - p), as a fixed-point integer.
# Taking a sensor away is then exact however many moves came before. One sensor's depth stops
# at DEEPEST, which stands in for p = 1 and lets 131,000 sensors overlap within 32 bits.

cdef enum:
    DEPTH_UNIT = 4096
    DEEPEST = 8 * DEPTH_UNIT - 1
    DEPTH_SHIFT = 3          # low bits of a depth that the table of misses ignores
    DETECTION_STEPS = 2000
    BATCH = 4                # changes are listed this many at a time, to spare a branch

cdef float MISS_AT[(DEEPEST >> DEPTH_SHIFT) + 1]
cdef int32_t DEPTH_OF[DETECTION_STEPS + 1]


cdef void fill_tables():
    cdef int i
    for i in range((DEEPEST >> DEPTH_SHIFT) + 1):
        MISS_AT[i] = exp(-(i << DEPTH_SHIFT) / <double>DEPTH_UNIT)
    MISS_AT[DEEPEST >> DEPTH_SHIFT] = 0
    for i in range(DETECTION_STEPS):
        DEPTH_OF[i] = <int32_t>ceil(-log(1 - i / <double>DETECTION_STEPS) * DEPTH_UNIT)
    DEPTH_OF[DETECTION_STEPS] = DEEPEST


fill_tables()


cdef inline float miss_at(uint32_t depth) nogil:
    return MISS_AT[min(depth, <uint32_t>DEEPEST) >> DEPTH_SHIFT]


cdef inline int32_t depth_of(double detection) nogil:
    return DEPTH_OF[<int>(detection * DETECTION_STEPS + 0.5)]


cdef struct Goal:
    float miss    # 1 - desired
    float weight  # the cell's share of the error


# A cell's index in the low half and what its depth gains in the high half, so that one store lists it.
ctypedef uint64_t Change


cdef inline uint32_t cell_of(Change change) nogil:
    return <uint32_t>change


cdef inline uint32_t gain_of(Change change) nogil:
    return change >> 32


cdef struct Rows:
    int y0, y1, z0, z1


cdef struct Spans:
    int32_t* starts
    int32_t* stops


cdef inline float confine(float value, float high) nogil:
    cdef float zero = 0
    value = value if value > zero else zero
    return value if value < high else high


cdef inline Change* list_run(Change* out, int start, int stop, int32_t depth) nogil:
    """List a change for each cell of a run. Up to BATCH entries past the end are scribbled on."""
    cdef Change* end = out + (stop - start)
    cdef Change change = (<uint64_t><uint32_t>depth << 32) | <uint32_t>start
    cdef int k
    for k in range(BATCH):
        out[k] = change + k
    if stop - start > BATCH:
        for k in range(BATCH, stop - start):
            out[k] = change + k
    return end


@cython.final
cdef class DiscGrid(SearchGrid):
    cdef const float[:, :, :, ::1] goal_array
    cdef const Goal* goals
    cdef uint32_t[::1] base  # the depth of the deployed sensors, as steps from cell to cell
    cdef uint32_t[::1] depth
    cdef Change[::1] change_array
    cdef int32_t[:, ::1] scratch
    cdef Change* changes
    cdef Py_ssize_t changed

    def __init__(self, SensorModel model, goals, const double[:, ::1] deployed, objective):
        SearchGrid.__init__(self, model, goals, objective)
        self.goal_array = np.stack(goals[..., :-LANES], axis=-1)
        self.goals = <const Goal*>&self.goal_array[0, 0, 0, 0]
        cells = self.size[0] * self.size[1] * self.size[2]
        self.change_array = np.empty(2 * cells + BATCH, np.uint64)
        self.changes = &self.change_array[0]
        self.scratch = np.empty((4, self.size[1] + 4), np.int32)
        # One more for the step after the last cell, and then a multiple of four.
        self.base = np.zeros((cells + 4) & ~3, np.uint32)
        self.depth = np.zeros_like(self.base)
        if deployed.shape[0]:
            self.show(deployed)
            self.base = np.diff(self.depth, prepend=np.uint32(0))

    cdef inline Py_ssize_t index(self, const double* at) nogil:
        return self.row(self.cell(at, 1), self.cell(at, 2)) + self.cell(at, 0)

    cdef inline Rows rows(self, const Sensor* s) nogil:
        """The rows that a sensor reaches, with a margin for the rounding in `trace`."""
        cdef double reach = 1.001 * s.reach + 1e-6 * self.model.size[1]
        cdef Rows rows
        rows.y0, rows.y1 = self.edge(s.at[1] - reach, 1), self.edge(s.at[1] + reach, 1)
        rows.z0, rows.z1 = self.edge(s.at[2] - reach, 2), self.edge(s.at[2] + reach, 2)
        return rows

    cdef Spans trace(self, const Sensor* s, int y0, int y1, int z, int slot) nogil:
        """The cells of each row that a sensor reaches, in one of two scratch slots.

        Single precision and groups of four rows let the compiler vectorise this hottest loop.
        """
        cdef int32_t* starts = &self.scratch[2 * slot, 0]
        cdef int32_t* stops = &self.scratch[2 * slot + 1, 0]
        cdef float room = min(
            square(s.reach) - square((z + 0.5) * self.pitch[2] - s.at[2]), 1e20
        ) * square(self.scale[0])
        cdef float across = s.at[0] * self.scale[0] + 0.5
        cdef float along = clamp(s.at[1] * self.scale[1] - 0.5, -1e12, 1e12)
        cdef float tall = self.pitch[1] * self.scale[0], width = self.size[0], aside, half
        cdef int k
        for k in range((y1 - y0 + 3) & ~3):
            aside = (<float>(y0 + k) - along) * tall
            half = sqrtf(confine(room - aside * aside, 1e30))
            starts[k] = <int32_t>confine(across - half, width)
            stops[k] = <int32_t>confine(across + half, width)
        cdef Spans spans
        spans.starts, spans.stops = starts - y0, stops - y0
        return spans

    cdef inline int row(self, int y, int z) nogil:
        return (z * self.size[1] + y) * self.size[0]

    cdef inline float loss(self, Py_ssize_t cell, uint32_t depth, bint at_least) nogil:
        """Callers pass a constant for `at_least`, so that each objective gets a loop of its own."""
        cdef Goal goal = self.goals[cell]
        cdef float miss = miss_at(depth), gap = miss - goal.miss
        if not at_least:
            return goal.weight * gap * gap
        gap = confine(gap, 1)
        return goal.weight * (gap * (gap + self.objective.slope) + self.objective.margin * (1 - goal.miss) * miss)

    cdef void draw(self, const double[:, ::1] sensors) nogil:
        cdef uint32_t* depth = &self.depth[0]
        cdef uint32_t* row
        cdef int width = self.size[0]
        cdef uint32_t running = 0
        cdef int32_t own
        cdef Py_ssize_t i, k, cells = self.depth.shape[0]
        cdef int y, z
        cdef Sensor s
        cdef Rows rows
        cdef Spans spans
        memcpy(depth, &self.base[0], cells * sizeof(uint32_t))
        for i in range(sensors.shape[0]):
            self.model.load(&s, &sensors[i, 0])
            own = depth_of(s.detection)
            rows = self.rows(&s)
            for z in range(rows.z0, rows.z1):
                spans = self.trace(&s, rows.y0, rows.y1, z, 0)
                row = depth + self.row(rows.y0, z)
                for y in range(rows.y0, rows.y1):
                    row[spans.starts[y]] += own
                    row[spans.stops[y]] -= own
                    row += width
        for i in range(0, cells, 4):
            for k in range(4):
                running += depth[i + k]
                depth[i + k] = running

    cdef void copy_cells(self, SearchGrid other, Py_ssize_t x, Py_ssize_t y, Py_ssize_t z,
                         Py_ssize_t count) nogil:
        x += self.row(y, z)
        memcpy(&self.depth[x], &(<DiscGrid>other).depth[x], count * sizeof(uint32_t))

    cdef double whole_loss(self) nogil:
        return self.sum_cells(True) if self.objective.at_least else self.sum_cells(False)

    cdef inline double sum_cells(self, bint at_least) nogil:
        cdef Py_ssize_t i, cells = self.size[0] * self.size[1] * self.size[2]
        cdef const uint32_t* depth = &self.depth[0]
        cdef double total = 0
        for i in range(0, cells - 3, 4):
            total += (
                (self.loss(i, depth[i], at_least) + self.loss(i + 1, depth[i + 1], at_least))
                + (self.loss(i + 2, depth[i + 2], at_least) + self.loss(i + 3, depth[i + 3], at_least))
            )
        for i in range(cells - cells % 4, cells):
            total += self.loss(i, depth[i], at_least)
        return total

    cdef inline double sum_changes(self, bint at_least) nogil:
        cdef const uint32_t* depth = &self.depth[0]
        cdef Py_ssize_t i
        cdef uint32_t cell
        cdef double total = 0
        for i in range(self.changed):
            cell = cell_of(self.changes[i])
            total += (self.loss(cell, depth[cell] + gain_of(self.changes[i]), at_least)
                      - self.loss(cell, depth[cell], at_least))
        return total

    cdef Change* list_sensor(self, Change* out, const Sensor* s, int sign) nogil:
        """List every cell that a sensor reaches, with its depth there times `sign`."""
        cdef Rows rows = self.rows(s)
        cdef int32_t own = sign * depth_of(s.detection)
        cdef Spans spans
        cdef int y, z, row
        for z in range(rows.z0, rows.z1):
            spans = self.trace(s, rows.y0, rows.y1, z, 0)
            for y in range(rows.y0, rows.y1):
                row = self.row(y, z)
                out = list_run(out, row + spans.starts[y], row + spans.stops[y], own)
        return out

    cdef Change* list_move(self, Change* out, const Sensor* old, const Sensor* new) nogil:
        """List the cells whose depth a move changes, each once."""
        cdef Rows was = self.rows(old), now = self.rows(new)
        cdef int32_t lost = -depth_of(old.detection), won = depth_of(new.detection)
        cdef int y0 = min(was.y0, now.y0), y1 = max(was.y1, now.y1), width = self.size[0]
        cdef int y, z, row, a0, a1, b0, b1, inner0, inner1
        cdef Spans a, b
        for z in range(min(was.z0, now.z0), max(was.z1, now.z1)):
            a, b = self.trace(old, y0, y1, z, 0), self.trace(new, y0, y1, z, 1)
            row = self.row(y0, z)
            for y in range(y0, y1):
                a0, a1 = row + a.starts[y], row + a.stops[y]
                b0, b1 = row + b.starts[y], row + b.stops[y]
                inner0, inner1 = max(a0, b0), min(a1, b1)
                out = list_run(out, min(a0, b0), min(inner0, inner1), lost if a0 < b0 else won)
                out = list_run(out, max(inner0, inner1), max(a1, b1), lost if a1 > b1 else won)
                if won + lost and inner0 < inner1:
                    out = list_run(out, inner0, inner1, won + lost)
                row += width
        return out

    cdef double propose(self, const Sensor* old, const Sensor* new) nogil:
        cdef Change* end
        cdef Change* change = self.changes
        if distance2(old.at, new.at) > square(old.reach + new.reach + 1e-6):
            end = self.list_sensor(self.list_sensor(change, old, -1), new, 1)
        else:
            end = self.list_move(change, old, new)
        self.changed = end - change
        self.work += self.changed
        return self.sum_changes(True) if self.objective.at_least else self.sum_changes(False)

    cdef void commit(self) nogil:
        cdef uint32_t* depth = &self.depth[0]
        cdef Py_ssize_t i
        for i in range(self.changed):
            depth[cell_of(self.changes[i])] += gain_of(self.changes[i])

    cdef uint32_t depth_at(self, const double* at) nogil:
        return self.depth[self.index(at)]

    cdef float want(self, const double* at) nogil:
        cdef Py_ssize_t cell = self.index(at)
        return self.goals[cell].weight * (miss_at(self.depth[cell]) - self.goals[cell].miss)

    cdef double stake(self, const Sensor* s) nogil:
        cdef Change* end = self.list_sensor(self.changes, s, 1)
        cdef Change* change = self.changes
        cdef double total = 0, passes, miss
        while change < end:
            passes = miss_at(gain_of(change[0]))
            miss = max(miss_at(self.depth[cell_of(change[0])]), self.goals[cell_of(change[0])].miss)
            total += self.goals[cell_of(change[0])].weight * square(
                (1 - passes) * (miss / passes if miss < passes else 1)
            )
            change += 1
        return total
