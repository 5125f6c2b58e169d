# The hard limits: allowed cells, keep-outs, the ground, listed sites, spacing and the budget.

cdef double GOLDEN_ANGLE = 2.399963229728653
cdef double PLASTIC = 0.7548776662466927


@cython.final
cdef class Limits:
    """Where a sensor may go, given those that stand already. One thread uses one instance.

    Standing sensors are chained into a hash table of cubes as wide as the spacing.
    Slots below `capacity` are the movable sensors, and the rest are the deployed ones.
    """

    cdef SensorModel model
    cdef const uint8_t[:, :, :] usable
    cdef const double[:, ::1] deployed
    cdef double spacing, pitch, cube
    cdef Py_ssize_t capacity
    cdef double[:, ::1] points
    cdef int32_t[::1] heads
    cdef int32_t[::1] links
    cdef uint8_t[::1] stands
    cdef Places sites
    cdef int32_t[::1] holders  # the slot on each site, or -1
    cdef int32_t[::1] held     # the site of each slot
    cdef Py_ssize_t site       # where `admits` last put a sensor
    cdef const double[::1] site_costs
    cdef const double[::1] kind_costs
    cdef double[::1] paid      # for each slot
    cdef double budget, spent

    def __init__(self, SensorModel model, usable, deployed, Py_ssize_t capacity, double spacing,
                 double pitch, Places sites, site_costs, kind_costs, double budget):
        """`pitch` is the distance between the points tried in a search for room.

        `sites` holds the open sites, or is None. Without it, `site_costs` holds one number.
        """
        self.model = model
        self.usable = usable
        self.deployed = deployed
        self.capacity = capacity
        self.spacing = spacing * (1 + 1e-9) + 1e-7 if spacing else 0
        self.cube = max(self.spacing, 1e-6)
        self.pitch = pitch
        self.sites, self.site_costs, self.kind_costs = sites, site_costs, kind_costs
        self.holders = np.empty(len(site_costs), np.int32)
        self.held = np.zeros(capacity + 1, np.int32)
        self.paid = np.zeros(capacity + 1)
        self.budget = budget * (1 + 1e-10)
        self.stands = np.zeros(capacity, np.uint8)
        slots = capacity + len(deployed) + 1 if spacing else 1
        self.points = np.empty((slots, 3))
        self.links = np.empty(slots, np.int32)
        self.heads = np.empty(4 << int(slots).bit_length(), np.int32)

    cdef inline Py_ssize_t bucket(self, const double* at, int dx, int dy, int dz) nogil:
        cdef uint64_t key = 0
        cdef int axis
        cdef int shift[3]
        shift[0], shift[1], shift[2] = dx, dy, dz
        for axis in range(self.model.dims):
            key += <uint64_t>(clamp(at[axis], 0, self.model.size[axis]) / self.cube) + shift[axis]
            key *= 0x9E3779B97F4A7C15ULL
        return (key >> 32) & (self.heads.shape[0] - 1)

    cdef void add(self, Py_ssize_t slot, const double* at) nogil:
        cdef Py_ssize_t bucket
        cdef int axis
        if slot < self.capacity and (self.sites is not None or self.budget < INFINITY):
            self.held[slot] = 0 if self.sites is None else self.sites.find(at, INFINITY)
            self.holders[self.held[slot]] = slot
            self.paid[slot] = self.site_costs[self.held[slot]] + self.kind_costs[<int>at[3]]
            self.spent += self.paid[slot]
        if self.spacing:
            for axis in range(3):
                self.points[slot, axis] = at[axis]
            bucket = self.bucket(at, 0, 0, 0)
            self.links[slot] = self.heads[bucket]
            self.heads[bucket] = slot

    cdef void remove(self, Py_ssize_t slot) nogil:
        cdef int32_t* link
        if self.holders[self.held[slot]] == slot:
            self.holders[self.held[slot]] = -1
        self.spent -= self.paid[slot]
        self.paid[slot] = 0
        if self.spacing:
            link = &self.heads[self.bucket(&self.points[slot, 0], 0, 0, 0)]
            while link[0] != slot:
                link = &self.links[link[0]]
            link[0] = self.links[slot]

    cdef void clear(self) nogil:
        """Leave only the deployed sensors standing."""
        cdef Py_ssize_t i
        memset(&self.heads[0], 0xFF, self.heads.shape[0] * sizeof(int32_t))
        memset(&self.holders[0], 0xFF, self.holders.shape[0] * sizeof(int32_t))
        memset(&self.paid[0], 0, self.paid.shape[0] * sizeof(double))
        self.spent = 0
        for i in range(self.deployed.shape[0]):
            self.add(self.capacity + i, &self.deployed[i, 0])

    cdef bint crowded(self, Py_ssize_t slot, const double* at) nogil:
        cdef int dx, dy, dz
        cdef int wide = self.model.dims > 1, deep = self.model.dims > 2
        cdef int32_t other
        for dz in range(-deep, deep + 1):
            for dy in range(-wide, wide + 1):
                for dx in range(-1, 2):
                    other = self.heads[self.bucket(at, dx, dy, dz)]
                    while other >= 0:
                        if other != slot and (
                            distance2(at, &self.points[other, 0]) < square(self.spacing)
                        ):
                            return True
                        other = self.links[other]
        return False

    cdef inline bint allows(self, double* at) nogil:
        """Pull the point onto the grid, and say whether the cell and the keep-outs allow it."""
        self.model.inset(at)
        return (self.usable[<Py_ssize_t>at[2], <Py_ssize_t>at[1], <Py_ssize_t>at[0]]
                and not self.model.kept_out(at))

    cdef inline bint fits(self, Py_ssize_t slot, double* at) nogil:
        """As `admits`, whatever the cost."""
        if self.sites is not None:
            self.site = self.sites.snap(at)
            if self.holders[self.site] >= 0 and self.holders[self.site] != slot:
                return False
        elif not self.allows(at):
            return False
        return self.model.carries(at, <int>at[3]) and not (self.spacing and self.crowded(slot, at))

    cdef inline bint admits(self, Py_ssize_t slot, double* at) nogil:
        """Pull a sensor's row onto the grid or a site, and say whether `slot` may stand there."""
        return self.fits(slot, at) and (
            self.spent - self.paid[slot] + self.site_costs[self.site] + self.kind_costs[<int>at[3]]
            <= self.budget)

    cdef bint spiral(self, Py_ssize_t slot, double* at, int probes) nogil:
        """Move the point to about the nearest room, on a spiral that ends across the grid."""
        cdef double centre[3]
        cdef double radius = self.pitch / 2, growth, height = 0, level
        cdef int k, axis
        cdef double span = self.model.size[0] + self.model.size[1] + self.model.size[2]
        for axis in range(3):
            centre[axis] = at[axis]
        growth = pow(span / radius, 1.0 / probes)
        for k in range(probes):
            if self.model.dims == 3:
                height = 2 * (k * PLASTIC - floor(k * PLASTIC)) - 1
            level = radius * sqrt(1 - height * height)
            if self.model.dims == 1:
                at[0] = centre[0] + (radius if k & 1 else -radius)
            else:
                at[0] = centre[0] + level * cos(k * GOLDEN_ANGLE)
                at[1] = centre[1] + level * sin(k * GOLDEN_ANGLE)
                at[2] = centre[2] + radius * height
            if self.admits(slot, at):
                return True
            radius *= growth
        return False

    cdef bint sweep(self, Py_ssize_t slot, double* at, Py_ssize_t* cursor) nogil:
        """Move the point to the first room on a lattice or among the sites, at or after `cursor`."""
        cdef Py_ssize_t counts[3]
        cdef Py_ssize_t rest, total = 1
        cdef int axis
        if self.sites is not None:
            while cursor[0] < self.sites.points.shape[0]:
                memcpy(at, &self.sites.points[cursor[0], 0], 3 * sizeof(double))
                cursor[0] += 1
                if self.admits(slot, at):
                    return True
            return False
        for axis in range(self.model.dims):
            counts[axis] = <Py_ssize_t>(self.model.size[axis] / self.pitch + 0.5)
            total *= counts[axis]
        while cursor[0] < total:
            rest = cursor[0]
            cursor[0] += 1
            for axis in range(self.model.dims):
                at[axis] = (rest % counts[axis] + 0.5) * self.pitch
                rest //= counts[axis]
            if self.admits(slot, at):
                return True
        return False

    def settle(self, double[:, ::1] sensors, int probes, bint thorough):
        """Move sensors that break a limit to the nearest room, and say whether all found some.

        Each tries `probes` points around it. If `thorough`, it then takes any room there is.
        `standing` tells which ones did.
        """
        cdef Py_ssize_t i, cursor = 0
        cdef bint room = True
        with nogil:
            self.clear()
            for i in range(sensors.shape[0]):
                self.stands[i] = self.admits(i, &sensors[i, 0])
                if self.stands[i]:
                    self.add(i, &sensors[i, 0])
            for i in range(sensors.shape[0]):
                if self.stands[i]:
                    continue
                room = (self.spiral(i, &sensors[i, 0], probes)
                        or (thorough and self.sweep(i, &sensors[i, 0], &cursor)))
                if not room:
                    break
                self.stands[i] = True
                self.add(i, &sensors[i, 0])
        return room

    @property
    def standing(self):
        return np.array(self.stands, dtype=bool)

    def pack(self, double[:, ::1] sensors):
        """Stand the sensors as tightly as a sweep of the grid can, and return how many fit."""
        cdef Py_ssize_t count = 0, cursor = 0
        with nogil:
            self.clear()
            while count < sensors.shape[0] and self.sweep(count, &sensors[count, 0], &cursor):
                self.add(count, &sensors[count, 0])
                count += 1
        return count

    def share_allowed(self, int probes):
        """Return the share of evenly scattered points that the cells and the keep-outs allow."""
        cdef double at[3]
        cdef int k, count = 0
        for k in range(probes):
            at[0] = (k + 0.5) / probes * self.model.size[0]
            at[1] = (k * GOLDEN_ANGLE / TURN) % 1 * self.model.size[1]
            at[2] = (k * PLASTIC) % 1 * self.model.size[2]
            count += self.allows(at) and self.model.carries(at, -1)
        return count / <double>probes

    def lattice(self, Py_ssize_t side, const double[:, :, ::1] heights):
        """Return an allowed point in each block of `side` cells that has one, as rows of x, y, z.

        It is in the block's highest cell, or without `heights` in the one nearest its middle.
        """
        cdef Py_ssize_t blocks[3]
        cdef Py_ssize_t x, y, z, count = 0
        for axis in range(3):
            blocks[axis] = (self.model.size[axis] - 1) // side + 1
        found = np.empty((blocks[0] * blocks[1] * blocks[2], 3))
        cdef double[:, ::1] out = found
        cdef const double* ground = NULL
        if heights is not None:
            ground = &heights[0, 0, 0]
        with nogil:
            for z in range(blocks[2]):
                for y in range(blocks[1]):
                    for x in range(blocks[0]):
                        count += self.pick(&out[count, 0], x * side, y * side, z * side, side, ground)
        return found[:count]

    cdef bint pick(self, double* found, Py_ssize_t x0, Py_ssize_t y0, Py_ssize_t z0,
                   Py_ssize_t side, const double* heights) nogil:
        cdef Py_ssize_t x1 = min(x0 + side, self.model.size[0]), x = (x0 + x1) // 2
        cdef Py_ssize_t y1 = min(y0 + side, self.model.size[1]), y = (y0 + y1) // 2
        cdef Py_ssize_t z1 = min(z0 + side, self.model.size[2]), z = (z0 + z1) // 2
        cdef int probes = <int>(1 / self.pitch + 0.5)
        cdef double key, height, best = -INFINITY
        cdef double middle[3]
        cdef double at[3]
        middle[0], middle[1], middle[2] = x + 0.5, y + 0.5, z + 0.5
        memcpy(found, middle, sizeof(middle))
        if heights == NULL and self.usable[z, y, x] and self.model.room_in(found, probes):
            return True
        for z in range(z0, z1):
            for y in range(y0, y1):
                for x in range(x0, x1):
                    if not self.usable[z, y, x]:
                        continue
                    at[0], at[1], at[2] = x + 0.5, y + 0.5, z + 0.5
                    height = 0 if heights == NULL else heights[y * self.model.size[0] + x]
                    key = (height if height == height else -FAR) - 1e-9 * distance2(at, middle)
                    if key > best and self.model.room_in(at, probes):
                        best = key
                        memcpy(found, at, sizeof(at))
        return best > -INFINITY
