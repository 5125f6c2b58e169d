# The hard limits: allowed cells, the keep-out mask and the spacing between sensors.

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

    def __init__(self, SensorModel model, usable, deployed, Py_ssize_t capacity, double spacing,
                 double pitch):
        """`pitch` is the distance between the points tried in a search for room."""
        self.model = model
        self.usable = usable
        self.deployed = deployed
        self.capacity = capacity
        self.spacing = spacing * (1 + 1e-9) + 1e-7 if spacing else 0
        self.cube = max(self.spacing, 1e-6)
        self.pitch = pitch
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
        if self.spacing:
            for axis in range(3):
                self.points[slot, axis] = at[axis]
            bucket = self.bucket(at, 0, 0, 0)
            self.links[slot] = self.heads[bucket]
            self.heads[bucket] = slot

    cdef void remove(self, Py_ssize_t slot) nogil:
        cdef int32_t* link
        if self.spacing:
            link = &self.heads[self.bucket(&self.points[slot, 0], 0, 0, 0)]
            while link[0] != slot:
                link = &self.links[link[0]]
            link[0] = self.links[slot]

    cdef void clear(self) nogil:
        """Leave only the deployed sensors standing."""
        cdef Py_ssize_t i
        memset(&self.heads[0], 0xFF, self.heads.shape[0] * sizeof(int32_t))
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

    cdef inline bint admits(self, Py_ssize_t slot, double* at) nogil:
        """Pull the point onto the grid, and say whether the sensor in `slot` may stand there."""
        self.model.inset(at)
        return (
            self.usable[<Py_ssize_t>at[2], <Py_ssize_t>at[1], <Py_ssize_t>at[0]]
            and not self.model.kept_out(at)
            and not (self.spacing and self.crowded(slot, at))
        )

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
        """Move the point to the first room on a lattice, at or after `cursor`."""
        cdef Py_ssize_t counts[3]
        cdef Py_ssize_t rest, total = 1
        cdef int axis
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
