# A search grid for large plain discs, whose moves change only the two ends of each row.
# Each cell holds its log miss, in the fixed point that disc_loops.h describes.

cdef enum:
    DETECTION_STEPS = 2000
    BATCH = 4  # Changes are listed this many at a time, which saves a branch.

cdef int32_t DISC_LOG_MISSES[DETECTION_STEPS + 1]


cdef void fill_tables():
    cdef int i
    for i in range(DISC_MAX_LOG_MISS >> DISC_SHIFT):  # The last miss stays 0.
        DISC_MISSES[i] = exp(-(i << DISC_SHIFT) / <double>DISC_UNIT)
    for i in range(DETECTION_STEPS):
        DISC_LOG_MISSES[i] = <int32_t>ceil(-log(1 - i / <double>DETECTION_STEPS) * DISC_UNIT)
    DISC_LOG_MISSES[DETECTION_STEPS] = DISC_MAX_LOG_MISS


fill_tables()


cdef inline int32_t disc_log_miss(double detection) nogil:
    return DISC_LOG_MISSES[<int>(detection * DETECTION_STEPS + 0.5)]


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


cdef inline Change* list_run(Change* out, int start, int stop, int32_t log_miss) nogil:
    """List a change for each cell of a run. This overwrites up to BATCH entries past the end."""
    cdef Change* end = out + (stop - start)
    cdef Change change = (<uint64_t><uint32_t>log_miss << 32) | <uint32_t>start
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
    cdef uint32_t[::1] base  # the deployed sensors' log miss, as differences from cell to cell
    cdef uint32_t[::1] log_miss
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
        # There is one more entry for the difference after the last cell, up to a multiple of 4.
        self.base = np.zeros((cells + 4) & ~3, np.uint32)
        self.log_miss = np.zeros_like(self.base)
        if deployed.shape[0]:
            self.set_sensors(deployed)
            self.base = np.diff(self.log_miss, prepend=np.uint32(0))

    cdef inline Py_ssize_t index(self, const double* at) nogil:
        return self.row(self.cell(at, 1), self.cell(at, 2)) + self.cell(at, 0)

    cdef inline Rows rows(self, const Sensor* s) nogil:
        """Return the rows that a sensor covers, with a margin for the rounding in `trace`."""
        cdef double radius = 1.001 * s.radius + 1e-6 * self.model.size[1]
        cdef Rows rows
        rows.y0, rows.y1 = self.edge(s.at[1] - radius, 1), self.edge(s.at[1] + radius, 1)
        rows.z0, rows.z1 = self.edge(s.at[2] - radius, 2), self.edge(s.at[2] + radius, 2)
        return rows

    cdef Spans trace(self, const Sensor* s, int y0, int y1, int z, int slot) nogil:
        """Return the cells of each row that a sensor covers, in one of two scratch slots.

        Single precision and groups of four rows let the compiler vectorise this loop.
        """
        cdef int32_t* starts = &self.scratch[2 * slot, 0]
        cdef int32_t* stops = &self.scratch[2 * slot + 1, 0]
        cdef float room = min(
            square(s.radius) - square((z + 0.5) * self.cell_size[2] - s.at[2]), 1e20
        ) * square(self.scale[0])
        cdef float across = s.at[0] * self.scale[0] + 0.5
        cdef float along = clamp(s.at[1] * self.scale[1] - 0.5, -1e12, 1e12)
        cdef float tall = self.cell_size[1] * self.scale[0], width = self.size[0], aside, half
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

    cdef void rebuild(self, const double[:, ::1] sensors) nogil:
        cdef uint32_t* log_miss = &self.log_miss[0]
        cdef uint32_t* row
        cdef int width = self.size[0]
        cdef uint32_t running = 0
        cdef int32_t own
        cdef Py_ssize_t i, k, cells = self.log_miss.shape[0]
        cdef int y, z
        cdef Sensor s
        cdef Rows rows
        cdef Spans spans
        memcpy(log_miss, &self.base[0], cells * sizeof(uint32_t))
        for i in range(sensors.shape[0]):
            self.model.load(&s, &sensors[i, 0])
            own = disc_log_miss(s.detection)
            rows = self.rows(&s)
            for z in range(rows.z0, rows.z1):
                spans = self.trace(&s, rows.y0, rows.y1, z, 0)
                row = log_miss + self.row(rows.y0, z)
                for y in range(rows.y0, rows.y1):
                    row[spans.starts[y]] += own
                    row[spans.stops[y]] -= own
                    row += width
        for i in range(0, cells, 4):
            for k in range(4):
                running += log_miss[i + k]
                log_miss[i + k] = running

    cdef void copy_cells(self, SearchGrid other, Py_ssize_t x, Py_ssize_t y, Py_ssize_t z,
                         Py_ssize_t count) nogil:
        x += self.row(y, z)
        memcpy(&self.log_miss[x], &(<DiscGrid>other).log_miss[x], count * sizeof(uint32_t))

    cdef double total_loss(self) nogil:
        cdef Py_ssize_t cells = self.size[0] * self.size[1] * self.size[2]
        return disc_total_loss(self.goals, &self.log_miss[0], cells, self.objective)

    cdef Change* list_sensor(self, Change* out, const Sensor* s, int sign) nogil:
        """List every cell that a sensor covers, with the sensor's log miss times `sign`."""
        cdef Rows rows = self.rows(s)
        cdef int32_t own = sign * disc_log_miss(s.detection)
        cdef Spans spans
        cdef int y, z, row
        for z in range(rows.z0, rows.z1):
            spans = self.trace(s, rows.y0, rows.y1, z, 0)
            for y in range(rows.y0, rows.y1):
                row = self.row(y, z)
                out = list_run(out, row + spans.starts[y], row + spans.stops[y], own)
        return out

    cdef Change* list_move(self, Change* out, const Sensor* old, const Sensor* new) nogil:
        """List the cells whose log miss a move changes, each once."""
        cdef Rows was = self.rows(old), now = self.rows(new)
        cdef int32_t lost = -disc_log_miss(old.detection), won = disc_log_miss(new.detection)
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
        if distance2(old.at, new.at) > square(old.radius + new.radius + 1e-6):
            end = self.list_sensor(self.list_sensor(change, old, -1), new, 1)
        else:
            end = self.list_move(change, old, new)
        self.changed = end - change
        self.work += self.changed
        return changes_delta(self.goals, &self.log_miss[0], change, self.changed, self.objective)

    cdef void commit(self) nogil:
        cdef uint32_t* log_miss = &self.log_miss[0]
        cdef Py_ssize_t i
        for i in range(self.changed):
            log_miss[cell_of(self.changes[i])] += gain_of(self.changes[i])

    cdef uint32_t log_miss_at(self, const double* at) nogil:
        return self.log_miss[self.index(at)]

    cdef float deficit(self, const double* at) nogil:
        cdef Py_ssize_t cell = self.index(at)
        return self.goals[cell].weight * (disc_miss(self.log_miss[cell]) - self.goals[cell].miss)

    cdef double loss_scale(self, const Sensor* s) nogil:
        cdef Change* end = self.list_sensor(self.changes, s, 1)
        cdef Change* change = self.changes
        cdef double total = 0, own_miss, miss
        while change < end:
            own_miss = disc_miss(gain_of(change[0]))
            miss = max(disc_miss(self.log_miss[cell_of(change[0])]), self.goals[cell_of(change[0])].miss)
            total += self.goals[cell_of(change[0])].weight * square(
                (1 - own_miss) * (miss / own_miss if miss < own_miss else 1)
            )
            change += 1
        return total
