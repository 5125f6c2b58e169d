# A search grid for any footprint.

@cython.final
cdef class TileGrid(DetachingGrid):
    cdef readonly TileCache tiles
    cdef const float[:, :, ::1] goal
    cdef float[:, :, ::1] weight  # shared with other grids, unless it is to get penalties
    cdef float[:, :, ::1] miss
    cdef uint32_t[:, :, ::1] log_miss
    cdef float[:, :, ::1] base_miss  # of the deployed sensors
    cdef uint32_t[:, :, ::1] base_log_miss
    cdef bint flat  # whether the grid is a plane on which nothing blocks

    def __init__(self, TileCache tiles, goals, const double[:, ::1] deployed, objective):
        DetachingGrid.__init__(self, tiles.model, goals, objective)
        self.tiles = tiles
        self.flat = self.model.dims == 2 and tiles.sight is None
        self.goal, self.weight = goals
        # A copy reads past the cells that it has copied, and multiplies them by 0, so they must be
        # finite.
        self.miss = np.zeros(goals.shape[1:], np.float32)
        self.log_miss = np.zeros(goals.shape[1:], np.uint32)
        self.base_miss = self.base_log_miss = None
        if deployed.shape[0]:
            self.set_sensors(deployed)
            self.base_miss, self.base_log_miss = np.array(self.miss), np.array(self.log_miss)

    cdef inline Patch patch(self, const Tile* tile, int z) nogil:
        cdef Patch p
        z += tile.z
        p.log_miss, p.miss = &self.log_miss[z, tile.y, tile.x], &self.miss[z, tile.y, tile.x]
        p.goal, p.weight = &self.goal[z, tile.y, tile.x], &self.weight[z, tile.y, tile.x]
        p.width, p.height, p.stride = tile.width, tile.height, self.log_miss.shape[2]
        return p

    cdef inline bint is_plain(self, const Sensor* s) nogil:
        """Return whether a sensor is a plain disc or sector, which needs no tile."""
        return (self.flat and not s.fades and s.site < 0 and s.at[2] == 0.5
                and 1e-6 < s.radius * self.scale[1] < MAX_DISC_ROWS / 2 - 1)

    cdef inline void frame(self, const Sensor* s, Patch* p, Offsets* o) nogil:
        """Find the box round a disc. Its size follows the radius, so branches predict well."""
        cdef Tile box
        box.width = <int>min(2 * s.radius * self.scale[0] + 1.001, <double>self.size[0])
        box.height = <int>min(2 * s.radius * self.scale[1] + 1.001, <double>self.size[1])
        box.x = <int>clamp((s.at[0] - s.radius) * self.scale[0] + 0.4995, 0, self.size[0] - box.width)
        box.y = <int>clamp((s.at[1] - s.radius) * self.scale[1] + 0.4995, 0, self.size[1] - box.height)
        self.locate(s, &box, p, o)

    cdef inline void frame_sector(self, const Sensor* s, Patch* p, Offsets* o, Sector* sector) nogil:
        """Find a sector's edges, and the box round it."""
        cdef double facing[2]
        cdef double right[2]
        cdef double left[2]
        cdef int first[2]
        cdef int count[2]
        cdef double cosine = s.min_cosine, sine = sqrt(1 - square(cosine)), low, high
        cdef int axis
        cdef Tile box
        direction_of(s.at[4], facing)
        right[0], right[1] = facing[0] * cosine + facing[1] * sine, facing[1] * cosine - facing[0] * sine
        left[0], left[1] = facing[0] * cosine - facing[1] * sine, facing[1] * cosine + facing[0] * sine
        sector.x[0], sector.y[0], sector.x[1], sector.y[1] = -right[1], right[0], left[1], -left[0]
        sector.reflex = cosine < 0
        for axis in range(2):
            # The arc reaches a whole radius along the axis if it takes in the axis's direction.
            low = min(min(left[axis], right[axis]), -<double>(-facing[axis] >= cosine))
            high = max(max(left[axis], right[axis]), <double>(facing[axis] >= cosine))
            first[axis] = <int>clamp((s.at[axis] + low * s.radius) * self.scale[axis] + 0.4995,
                                     0, self.size[axis] - 1)
            count[axis] = <int>clamp((s.at[axis] + high * s.radius) * self.scale[axis] + 0.5005,
                                     first[axis], self.size[axis]) - first[axis]
        box.x, box.y, box.width, box.height = first[0], first[1], count[0], count[1]
        self.locate(s, &box, p, o)

    cdef inline void locate(self, const Sensor* s, Tile* box, Patch* p, Offsets* o) nogil:
        cdef double per = 1 / s.radius
        box.z, box.width = 0, (box.width + LANES - 1) & -LANES
        p[0] = self.patch(box, 0)
        o.step_x, o.step_y = per * self.cell_size[0], per * self.cell_size[1]
        o.x = ((box.x + 0.5) * self.cell_size[0] - s.at[0]) * per
        o.y = ((box.y + 0.5) * self.cell_size[1] - s.at[1]) * per

    cdef void add(self, const Sensor* s, int sign) nogil:
        cdef Patch p
        cdef Offsets o
        cdef Sector sector
        cdef int z
        if self.is_plain(s):
            if s.min_cosine < -1:
                self.frame(s, &p, &o)
                add_disc(&p, &o, s.detection, sign)
            else:
                self.frame_sector(s, &p, &o, &sector)
                add_sector(&p, &o, &sector, s.detection, sign)
            return
        cdef Tile tile = self.tiles.tile_of(s)
        for z in range(tile.layers):
            add_tile(self.patch(&tile, z), tile.values + z * tile.width * tile.height, sign)

    cdef double delta(self, const Sensor* s) nogil:
        cdef double total = 0
        cdef Patch p
        cdef Offsets o
        cdef Sector sector
        cdef int z
        if self.is_plain(s):
            if s.min_cosine < -1:
                self.frame(s, &p, &o)
                total = disc_delta(&p, &o, s.detection, &self.objective)
            else:
                self.frame_sector(s, &p, &o, &sector)
                total = sector_delta(&p, &o, &sector, s.detection, &self.objective)
            self.work += p.width * p.height
            return total
        cdef Tile tile = self.tiles.tile_of(s)
        for z in range(tile.layers):
            total += tile_delta(self.patch(&tile, z), tile.values + z * tile.width * tile.height,
                               self.objective)
        self.work += volume(&tile)
        return total

    cdef void copy_cells(self, SearchGrid other, Py_ssize_t x, Py_ssize_t y, Py_ssize_t z,
                         Py_ssize_t count) nogil:
        self.is_detached = False
        memcpy(&self.log_miss[z, y, x], &(<TileGrid>other).log_miss[z, y, x], count * sizeof(uint32_t))
        memcpy(&self.miss[z, y, x], &(<TileGrid>other).miss[z, y, x], count * sizeof(float))

    cdef void rebuild(self, const double[:, ::1] sensors) nogil:
        cdef Py_ssize_t i, cells = self.miss.shape[0] * self.miss.shape[1] * self.miss.shape[2]
        cdef float* miss = &self.miss[0, 0, 0]
        cdef Sensor s
        self.is_detached = False
        if self.base_log_miss is None:
            memset(&self.log_miss[0, 0, 0], 0, cells * sizeof(uint32_t))
            for i in range(cells):
                miss[i] = 1
        else:
            memcpy(&self.log_miss[0, 0, 0], &self.base_log_miss[0, 0, 0], cells * sizeof(uint32_t))
            memcpy(miss, &self.base_miss[0, 0, 0], cells * sizeof(float))
        for i in range(sensors.shape[0]):
            self.model.load(&s, &sensors[i, 0])
            self.add(&s, 1)

    cdef double total_loss(self) nogil:
        cdef Tile whole
        whole.x = whole.y = whole.z = 0
        whole.width, whole.height = (self.size[0] + LANES - 1) & -LANES, self.size[1] * self.size[2]
        self.reattach()
        return patch_loss(self.patch(&whole, 0), self.objective)

    cdef float deficit(self, const double* at) nogil:
        cdef int x = self.cell(at, 0), y = self.cell(at, 1), z = self.cell(at, 2)
        return self.weight[z, y, x] * (self.miss[z, y, x] - self.goal[z, y, x])

    cdef uint32_t log_miss_at(self, const double* at) nogil:
        return self.log_miss[self.cell(at, 2), self.cell(at, 1), self.cell(at, 0)]

    cdef double loss_scale(self, const Sensor* s) nogil:
        cdef double total = 0
        cdef int z
        self.detach(s)
        cdef Tile tile = self.tiles.tile_of(s)
        for z in range(tile.layers):
            total += tile_loss_scale(self.patch(&tile, z), tile.values + z * tile.width * tile.height)
        return total

    cdef Py_ssize_t penalise_short_cells(self) nogil:
        cdef Py_ssize_t i
        cdef const float* miss = &self.miss[0, 0, 0]
        cdef const float* goal = &self.goal[0, 0, 0]
        cdef float* weight = &self.weight[0, 0, 0]
        cdef Py_ssize_t cells = self.miss.shape[0] * self.miss.shape[1] * self.miss.shape[2]
        self.begin_penalties(weight, cells, 1)
        for i in range(cells):
            # The allowance is for the rounding of the log miss.
            if (weight[i] > 0) & (miss[i] > <float>1.002 * goal[i] + <float>1e-4):
                self.penalise(weight + i, i)
        return self.short_count

    def openness(self, const double[:, ::1] probes, wanted, volumes):
        """Return, for each cell, the best useful share among the probes that cover it, or 0.

        A probe's useful share is the part of its footprint that falls on visible, `wanted` ground.
        `volumes` holds what each probe would detect in the open, in cells of the problem.
        """
        padded = np.zeros((2, self.size[2], self.size[1], self.size[0] + LANES), np.float32)
        padded[0, ..., :-LANES] = wanted
        cdef float[:, :, :, ::1] planes = padded
        cdef const double[::1] whole = volumes * (CERTAIN * self.scale[0] * self.scale[1] * self.scale[2])
        cdef Py_ssize_t i
        cdef int z, stride = self.size[0] + LANES
        cdef double useful
        cdef Sensor s
        cdef Tile tile
        with nogil:
            for i in range(probes.shape[0]):
                self.model.load(&s, &probes[i, 0])
                s.min_cosine = -2
                tile, useful = self.tiles.tile_of(&s), 0
                for z in range(tile.layers):
                    useful += weigh_tile(&planes[0, tile.z + z, tile.y, tile.x], stride,
                                         tile.values + z * tile.width * tile.height, tile.width, tile.height)
                for z in range(tile.layers if whole[i] > 0 else 0):
                    raise_under_tile(&planes[1, tile.z + z, tile.y, tile.x], stride, useful / whole[i],
                                     tile.values + z * tile.width * tile.height, tile.width, tile.height)
        return padded[1, ..., :-LANES]
