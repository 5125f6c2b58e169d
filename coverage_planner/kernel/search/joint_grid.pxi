# A search grid on which several sensors must detect, or their geometry must give a fix.
#
# A sensor cannot be divided out of those probabilities again: that fails at a detection of 1, and
# is unstable near it. So the grid keeps every sensor's tile, and to remove one it computes the
# cells under it afresh from the others. Nothing drifts, however many moves came before.

cdef struct Member:
    Tile tile  # it owns the values
    double at[COLUMNS]


@cython.final
cdef class JointGrid(DetachingGrid):
    cdef readonly TileCache tiles
    cdef const float[:, :, ::1] goal
    cdef float[:, :, ::1] weight  # shared with other grids, unless it is to get penalties
    cdef float[:, ::1] sums  # the planes that joint_loops.h describes
    cdef const double[:, ::1] deployed
    cdef Member* members
    cdef Py_ssize_t count, capacity
    cdef int needed
    cdef float max_dop2
    cdef bint stale  # whether the plane of losses is out of date everywhere
    cdef Tile valid  # the cells in use, which for a copy are only a part of the grid

    def __init__(self, TileCache tiles, goals, deployed, objective, int min_detections, max_dop):
        DetachingGrid.__init__(self, tiles.model, goals, objective)
        self.tiles, self.deployed = tiles, deployed
        self.goal, self.weight = goals
        self.needed, self.max_dop2 = min_detections, (max_dop or 0) ** 2
        planes = min_detections + 1 + (MOMENTS if max_dop else 0)
        self.sums = np.zeros((planes, goals[0].size + LANES), np.float32)
        self.set_sensors(deployed[:0])

    def __dealloc__(self):
        cdef Py_ssize_t i
        for i in range(self.count):
            free(self.members[i].tile.values)
        free(self.members)

    cdef inline Py_ssize_t index(self, Py_ssize_t x, Py_ssize_t y, Py_ssize_t z) nogil:
        return (z * self.size[1] + y) * self.goal.shape[2] + x

    cdef inline JointPatch patch(self, const Tile* box, int z) nogil:
        cdef JointPatch p
        z += box.z
        p.sums, p.plane = &self.sums[0, self.index(box.x, box.y, z)], self.sums.shape[1]
        p.goal, p.weight = &self.goal[z, box.y, box.x], &self.weight[z, box.y, box.x]
        p.width, p.height, p.stride = box.width, box.height, self.goal.shape[2]
        p.needed, p.max_dop2 = self.needed, self.max_dop2
        return p

    cdef inline Offsets offsets(self, const double* at, const Tile* box) nogil:
        """Return where the cells of a box lie from a sensor, in cells of the problem."""
        cdef Offsets o
        o.step_x, o.step_y = self.cell_size[0], self.cell_size[1]
        o.x = (box.x + 0.5) * self.cell_size[0] - at[0]
        o.y = (box.y + 0.5) * self.cell_size[1] - at[1]
        return o

    cdef inline Tile whole(self) nogil:
        cdef Tile box
        box.x = box.y = box.z = 0
        box.width, box.height, box.layers = (self.size[0] + LANES - 1) & -LANES, self.size[1], self.size[2]
        return box

    cdef Member* enlist(self, const double* at, const Tile* tile) nogil:
        """Keep a copy of a sensor's tile. Without memory for it, the search ignores the sensor."""
        cdef Member* member
        if self.count == self.capacity:
            member = <Member*>realloc(self.members, (2 * self.capacity + 64) * sizeof(Member))
            if member == NULL:
                return NULL
            self.members, self.capacity = member, 2 * self.capacity + 64
        member = self.members + self.count
        member.tile = tile[0]
        member.tile.values = <uint16_t*>realloc(NULL, (volume(tile) + LANES) * sizeof(uint16_t))
        if member.tile.values == NULL:
            return NULL
        memcpy(member.tile.values, tile.values, volume(tile) * sizeof(uint16_t))
        memset(member.tile.values + volume(tile), 0, LANES * sizeof(uint16_t))
        memcpy(member.at, at, sizeof(member.at))
        self.count += 1
        return member

    cdef void dismiss_all(self) nogil:
        while self.count:
            self.count -= 1
            free(self.members[self.count].tile.values)
        self.is_detached, self.stale = False, True

    cdef inline void add_within(self, const Member* member, const Tile* box) nogil:
        """Add the part of a member's tile that lies within a box."""
        cdef const Tile* tile = &member.tile
        cdef Tile part
        cdef JointPatch p
        cdef int z
        if not shared_box(tile, box, &part):
            return
        cdef Offsets o = self.offsets(member.at, &part)
        for z in range(part.layers):
            p = self.patch(&part, z)
            add_joint(&p, tile.values + part.x - tile.x + <Py_ssize_t>tile.width * (
                (part.z + z - tile.z) * tile.height + part.y - tile.y), tile.width, &o)

    cdef void recompute(self, const Tile* box) nogil:
        """Compute the sums within a box from the members."""
        cdef Py_ssize_t i, x, y, z
        cdef float* row
        cdef float value
        for i in range(self.sums.shape[0]):
            value = i < self.needed
            for z in range(box.z, box.z + box.layers):
                for y in range(box.y, box.y + box.height):
                    row = &self.sums[i, self.index(box.x, y, z)]
                    for x in range(box.width):
                        row[x] = value
        for i in range(self.count):
            self.add_within(self.members + i, box)

    cdef double losses_in(self, const Tile* box, const uint16_t* values, const double* at) nogil:
        """Return the result of `joint_loss` over a box, for a sensor's `values` or for none."""
        cdef double total = 0
        cdef JointPatch p
        cdef Offsets o = self.offsets(at, box)
        cdef int z
        for z in range(box.layers):
            p = self.patch(box, z)
            total += joint_loss(&p, values + z * box.width * box.height if values else NULL, &o,
                                &self.objective)
        return total

    cdef double store_losses(self, const Tile* box) nogil:
        return self.losses_in(box, NULL, self.cell_size)  # With no tile, any position will do.

    cdef void add(self, const Sensor* s, int sign) nogil:
        cdef Tile tile
        cdef Member* member
        cdef Py_ssize_t i
        if s.radius <= 0:
            return
        if sign > 0:
            tile = self.tiles.tile_of(s)
            member = self.enlist(s.at, &tile) if volume(&tile) else NULL
            if member == NULL:
                return
            self.add_within(member, &tile)
        else:
            for i in range(self.count):
                if self.members[i].at[0] == s.at[0] and not memcmp(self.members[i].at, s.at, sizeof(s.at)):
                    break
            else:
                return
            tile = self.members[i].tile
            free(tile.values)
            self.count -= 1
            self.members[i] = self.members[self.count]
            self.recompute(&tile)
        if not self.stale:
            self.store_losses(&tile)

    cdef double delta(self, const Sensor* s) nogil:
        if self.stale:
            self.stale = False
            self.store_losses(&self.valid)
        cdef Tile tile = self.tiles.tile_of(s)
        self.work += volume(&tile) * self.sums.shape[0]
        return self.losses_in(&tile, tile.values, s.at) if volume(&tile) else 0

    cdef void loss_changed(self) nogil:
        self.stale = True
        self.reattach()

    cdef void rebuild(self, const double[:, ::1] sensors) nogil:
        cdef Py_ssize_t i
        cdef Sensor s
        self.dismiss_all()
        self.valid = self.whole()
        self.recompute(&self.valid)
        for i in range(-self.deployed.shape[0], sensors.shape[0]):
            self.model.load(&s, &self.deployed[-1 - i, 0] if i < 0 else &sensors[i, 0])
            self.add(&s, 1)

    def copy_from(self, JointGrid other, const double[:, ::1] box):
        cdef Tile within, part
        cdef Py_ssize_t i
        cdef const double* low = &box[0, 0]
        cdef const double* high = &box[1, 0]
        with nogil:
            within.x, within.y, within.z = self.cell(low, 0), self.cell(low, 1), self.cell(low, 2)
            # A tile's rows run on to a multiple of LANES, and so must these.
            within.width = (min(self.cell(high, 0) + 2 * LANES, self.size[0] + LANES) - within.x) & -LANES
            within.height = self.cell(high, 1) + 1 - within.y
            within.layers = self.cell(high, 2) + 1 - within.z
            self.dismiss_all()
            for i in range(other.count):
                if shared_box(&other.members[i].tile, &within, &part):
                    self.enlist(other.members[i].at, &other.members[i].tile)
            self.valid = within
            self.recompute(&within)

    cdef double total_loss(self) nogil:
        cdef Tile box = self.whole()
        self.reattach()
        self.stale = False
        return self.store_losses(&box)

    cdef inline float miss_in(self, Py_ssize_t cell) nogil:
        """Return the probability of a miss in a cell, which is 1 where there is no fix."""
        cdef double m[MOMENTS]
        cdef double xx, yy, xy
        cdef int i
        if self.max_dop2:
            for i in range(MOMENTS):
                m[i] = self.sums[self.needed + 1 + i, cell]
            xx, yy, xy = m[0] * m[3] - m[1] * m[1], m[0] * m[5] - m[2] * m[2], m[0] * m[4] - m[1] * m[2]
            if self.max_dop2 * (xx * yy - xy * xy) <= m[0] * (xx + yy) + 1e-6:
                return 1
        return self.sums[self.needed - 1, cell]

    cdef float deficit(self, const double* at) nogil:
        cdef int x = self.cell(at, 0), y = self.cell(at, 1), z = self.cell(at, 2)
        return self.weight[z, y, x] * (self.miss_in(self.index(x, y, z)) - self.goal[z, y, x])

    cdef uint32_t log_miss_at(self, const double* at) nogil:
        return to_log_miss(self.sums[0, self.index(self.cell(at, 0), self.cell(at, 1), self.cell(at, 2))])

    cdef double loss_scale(self, const Sensor* s) nogil:
        cdef double total = 0
        cdef JointPatch joint
        cdef Patch p
        cdef int z
        self.detach(s)
        cdef Tile tile = self.tiles.tile_of(s)
        for z in range(tile.layers if volume(&tile) else 0):
            joint = self.patch(&tile, z)
            p.miss, p.goal, p.weight = joint.sums + (self.needed - 1) * joint.plane, joint.goal, joint.weight
            p.width, p.height, p.stride = joint.width, joint.height, joint.stride
            total += tile_loss_scale(p, tile.values + z * tile.width * tile.height)
        return total / self.needed

    cdef Py_ssize_t penalise_short_cells(self) nogil:
        cdef Py_ssize_t i, cells = self.sums.shape[1] - LANES
        cdef const float* goal = &self.goal[0, 0, 0]
        cdef float* weight = &self.weight[0, 0, 0]
        self.begin_penalties(weight, cells, 1)
        for i in range(cells):
            if weight[i] > 0 and self.miss_in(i) > goal[i] + <float>2e-5:
                self.penalise(weight + i, i)
        return self.short_count


cdef inline bint shared_box(const Tile* a, const Tile* b, Tile* both) nogil:
    """Set `both` to the box that two boxes share, and return whether there is one."""
    both.x, both.y, both.z = max(a.x, b.x), max(a.y, b.y), max(a.z, b.z)
    both.width = min(a.x + a.width, b.x + b.width) - both.x
    both.height = min(a.y + a.height, b.y + b.height) - both.y
    both.layers = min(a.z + a.layers, b.z + b.layers) - both.z
    return (both.width > 0) & (both.height > 0) & (both.layers > 0)
