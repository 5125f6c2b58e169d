# A search grid for any footprint.
#
# A cell holds its depth, an integer, so taking a sensor away is exact however many moves came
# before. The sensor that is on the move is lifted off the grid: each try then only reads.

cdef enum:
    MOST_SHORT = 256  # cells that `press` remembers


@cython.final
cdef class TileGrid(SearchGrid):
    cdef readonly Tiles tiles
    cdef const float[:, :, ::1] goal
    cdef float[:, :, ::1] weight  # shared with other grids, unless `press` is to change it
    cdef float[:, :, ::1] miss
    cdef uint32_t[:, :, ::1] depth
    cdef float[:, :, ::1] base_miss  # of the deployed sensors
    cdef uint32_t[:, :, ::1] base_depth
    cdef int32_t shorts[MOST_SHORT]
    cdef Py_ssize_t short_count
    cdef float pressure
    cdef bint flat  # whether the grid is a plane on which nothing blocks
    cdef bint lifting
    cdef Sensor lifted, proposed
    cdef double lifted_rise, proposed_rise

    def __init__(self, Tiles tiles, goals, const double[:, ::1] deployed, objective):
        SearchGrid.__init__(self, tiles.model, goals, objective)
        self.tiles, self.tries = tiles, 8
        self.flat = self.model.dims == 2 and tiles.sight is None
        self.goal, self.weight = goals
        # A twin reads past what it has adopted, if only to multiply by 0, so it must find numbers.
        self.miss = np.zeros(goals.shape[1:], np.float32)
        self.depth = np.zeros(goals.shape[1:], np.uint32)
        self.base_miss = self.base_depth = None
        if deployed.shape[0]:
            self.show(deployed)
            self.base_miss, self.base_depth = np.array(self.miss), np.array(self.depth)

    cdef inline Patch patch(self, const Tile* tile, int z) nogil:
        cdef Patch p
        z += tile.z
        p.depth, p.miss = &self.depth[z, tile.y, tile.x], &self.miss[z, tile.y, tile.x]
        p.goal, p.weight = &self.goal[z, tile.y, tile.x], &self.weight[z, tile.y, tile.x]
        p.width, p.height, p.stride = tile.width, tile.height, self.depth.shape[2]
        return p

    cdef inline bint is_disc(self, const Sensor* s) nogil:
        """Whether a sensor needs no tile."""
        return (self.flat and not s.fades and s.least_cosine < -1 and s.site < 0 and s.at[2] == 0.5
                and 1e-6 < s.reach * self.scale[1] < MOST_DISC_ROWS / 2 - 1)

    cdef inline void frame(self, const Sensor* s, Patch* p, Offsets* o) nogil:
        """Find the cells round a disc. One reach gets one size of box, which branches can learn."""
        cdef Tile box
        cdef double per = 1 / s.reach
        box.width = <int>min(2 * s.reach * self.scale[0] + 1.001, <double>self.size[0])
        box.height = <int>min(2 * s.reach * self.scale[1] + 1.001, <double>self.size[1])
        box.x = <int>clamp((s.at[0] - s.reach) * self.scale[0] + 0.4995, 0, self.size[0] - box.width)
        box.y = <int>clamp((s.at[1] - s.reach) * self.scale[1] + 0.4995, 0, self.size[1] - box.height)
        box.z, box.width = 0, (box.width + LANES - 1) & -LANES
        p[0] = self.patch(&box, 0)
        o.step_x, o.step_y = per * self.pitch[0], per * self.pitch[1]
        o.x = ((box.x + 0.5) * self.pitch[0] - s.at[0]) * per
        o.y = ((box.y + 0.5) * self.pitch[1] - s.at[1]) * per

    cdef void add(self, const Sensor* s, int sign) nogil:
        cdef Patch p
        cdef Offsets o
        cdef int z
        if self.is_disc(s):
            self.frame(s, &p, &o)
            add_disc(&p, &o, s.detection, sign)
            return
        cdef Tile tile = self.tiles.of(s)
        for z in range(tile.depth):
            add_tile(self.patch(&tile, z), tile.values + z * tile.width * tile.height, sign)

    cdef double rise(self, const Sensor* s) nogil:
        cdef double total = 0
        cdef Patch p
        cdef Offsets o
        cdef int z
        if self.is_disc(s):
            self.frame(s, &p, &o)
            self.work += p.width * p.height
            return disc_rise(&p, &o, s.detection, &self.objective)
        cdef Tile tile = self.tiles.of(s)
        for z in range(tile.depth):
            total += tile_rise(self.patch(&tile, z), tile.values + z * tile.width * tile.height,
                               self.objective)
        self.work += volume(&tile)
        return total

    cdef void put_down(self) nogil:
        if self.lifting:
            self.add(&self.lifted, 1)
            self.lifting = False

    cdef inline void lift(self, const Sensor* s) nogil:
        if self.lifting and s.reach == self.lifted.reach and not memcmp(
            s.at, self.lifted.at, COLUMNS * sizeof(double)
        ):
            return
        self.put_down()
        self.add(s, -1)
        self.lifting, self.lifted, self.lifted_rise = True, s[0], self.rise(s)

    cdef void copy_cells(self, SearchGrid other, Py_ssize_t x, Py_ssize_t y, Py_ssize_t z,
                         Py_ssize_t count) nogil:
        self.lifting = False
        memcpy(&self.depth[z, y, x], &(<TileGrid>other).depth[z, y, x], count * sizeof(uint32_t))
        memcpy(&self.miss[z, y, x], &(<TileGrid>other).miss[z, y, x], count * sizeof(float))

    cdef void draw(self, const double[:, ::1] sensors) nogil:
        cdef Py_ssize_t i, cells = self.depth.shape[0] * self.depth.shape[1] * self.depth.shape[2]
        cdef float* miss = &self.miss[0, 0, 0]
        cdef Sensor s
        self.lifting = False
        if self.base_depth is None:
            memset(&self.depth[0, 0, 0], 0, cells * sizeof(uint32_t))
            for i in range(cells):
                miss[i] = 1
        else:
            memcpy(&self.depth[0, 0, 0], &self.base_depth[0, 0, 0], cells * sizeof(uint32_t))
            memcpy(miss, &self.base_miss[0, 0, 0], cells * sizeof(float))
        for i in range(sensors.shape[0]):
            self.model.load(&s, &sensors[i, 0])
            self.add(&s, 1)

    cdef double whole_loss(self) nogil:
        cdef Tile whole
        whole.x = whole.y = whole.z = 0
        whole.width, whole.height = (self.size[0] + LANES - 1) & -LANES, self.size[1] * self.size[2]
        self.put_down()
        return patch_loss(self.patch(&whole, 0), self.objective)

    cdef double propose(self, const Sensor* old, const Sensor* new) nogil:
        self.lift(old)
        self.proposed, self.proposed_rise = new[0], self.rise(new)
        return self.proposed_rise - self.lifted_rise

    cdef void commit(self) nogil:
        self.lifted, self.lifted_rise = self.proposed, self.proposed_rise

    cdef float want(self, const double* at) nogil:
        cdef int x = self.cell(at, 0), y = self.cell(at, 1), z = self.cell(at, 2)
        return self.weight[z, y, x] * (self.miss[z, y, x] - self.goal[z, y, x])

    cdef uint32_t depth_at(self, const double* at) nogil:
        return self.depth[self.cell(at, 2), self.cell(at, 1), self.cell(at, 0)]

    cdef double stake(self, const Sensor* s) nogil:
        cdef double total = 0
        cdef int z
        self.lift(s)
        cdef Tile tile = self.tiles.of(s)
        for z in range(tile.depth):
            total += tile_stake(self.patch(&tile, z), tile.values + z * tile.width * tile.height)
        return total

    cdef Py_ssize_t press(self) nogil:
        cdef Py_ssize_t i, count = 0
        cdef const float* miss = &self.miss[0, 0, 0]
        cdef const float* goal = &self.goal[0, 0, 0]
        cdef float* weight = &self.weight[0, 0, 0]
        cdef Py_ssize_t cells = self.miss.shape[0] * self.miss.shape[1] * self.miss.shape[2]
        self.put_down()
        for i in range(0 if self.pressure else cells):
            self.pressure = max(self.pressure, weight[i])
        for i in range(cells):
            # The allowance is for the rounding of depths.
            if (weight[i] > 0) & (miss[i] > <float>1.002 * goal[i] + <float>1e-4):
                weight[i] += self.pressure
                self.shorts[count % MOST_SHORT] = i
                count += 1
        self.short_count = min(count, <Py_ssize_t>MOST_SHORT)
        return count

    cdef bint short_cell(self, double* at, double choice) nogil:
        if not self.short_count:
            return False
        cdef Py_ssize_t cell = self.shorts[<Py_ssize_t>(choice * self.short_count)]
        cdef int axis
        for axis in range(3):
            at[axis] = (cell % self.miss.shape[2 - axis] + 0.5) * self.pitch[axis]
            cell //= self.miss.shape[2 - axis]
        return True

    def openness(self, const double[:, ::1] probes, const double[:, :, ::1] wanted, volumes):
        """Return, for each cell, the best share among the probes that detect there; 0 if none do.

        A probe's share is how much of its footprint falls on `wanted` ground that it sees.
        `volumes` holds what each would detect in the open, in cells of the problem.
        """
        result = np.zeros(np.shape(wanted), np.float32)
        cdef float[:, :, ::1] out = result
        cdef const double[::1] whole = volumes * (CERTAIN * self.scale[0] * self.scale[1] * self.scale[2])
        cdef Py_ssize_t i
        cdef int x, y, z, columns
        cdef const uint16_t* row
        cdef float share
        cdef Sensor s
        cdef Tile tile
        with nogil:
            for i in range(probes.shape[0]):
                self.model.load(&s, &probes[i, 0])
                s.least_cosine = -2
                tile = self.tiles.of(&s)
                columns, share, row = min(tile.width, self.size[0] - tile.x), 0, tile.values
                for z in range(tile.z, tile.z + tile.depth):
                    for y in range(tile.y, tile.y + tile.height):
                        for x in range(columns):
                            share += row[x] * wanted[z, y, tile.x + x]
                        row += tile.width
                share, row = share / whole[i] if whole[i] > 0 else 0, tile.values
                for z in range(tile.z, tile.z + tile.depth):
                    for y in range(tile.y, tile.y + tile.height):
                        for x in range(columns):
                            out[z, y, tile.x + x] = max(out[z, y, tile.x + x], share * (row[x] > 0))
                        row += tile.width
        return result
