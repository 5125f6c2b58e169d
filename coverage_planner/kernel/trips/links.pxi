# Whether the sensors still reach the base when one of them moves.

cdef inline bint has_bit(const uint64_t* bits, Py_ssize_t node) nogil:
    return (bits[node >> 6] >> (node & 63)) & 1


cdef inline void flip_bit(uint64_t* bits, Py_ssize_t node) nogil:
    bits[node >> 6] ^= <uint64_t>1 << (node & 63)


@cython.final
cdef class Links:
    """The graph of hops, as a row of bits for each node. One thread uses one instance.

    The nodes are the sensors' slots, the deployed sensors, and last the base. Every new sensor must
    reach the base. A deployed one may be cut off, and then adds no coverage.
    """

    cdef Py_ssize_t slots, nodes, words
    cdef double reach
    cdef double[:, ::1] points
    cdef const double[:, ::1] deployed
    cdef uint64_t[:, ::1] hops
    cdef uint64_t[::1] present, reached, new_hops, new_reached, waiting
    cdef bint any_cut_off  # whether a deployed sensor needs new ones to reach the base

    def __init__(self, sensors, present, deployed, base, double reach, double deployed_reach):
        """A hop from a new sensor is at most `reach`, and any other `deployed_reach`."""
        cdef Py_ssize_t node
        self.slots, self.nodes = len(sensors), len(sensors) + len(deployed) + 1
        self.words, self.reach, self.deployed = (self.nodes + 63) // 64, deployed_reach, deployed
        self.points = np.vstack([sensors[:, :3], deployed[:, :3], base])
        self.hops = np.zeros((self.nodes, self.words), np.uint64)
        self.present, self.reached, self.new_hops, self.new_reached, self.waiting = np.zeros(
            (5, self.words), np.uint64)
        for node in range(self.slots, self.nodes):
            self.add(node)
        self.connect()
        self.any_cut_off = not np.array_equal(self.reached, self.present)
        self.reach = reach
        for node in np.flatnonzero(present):
            self.add(node)
        self.connect()

    @property
    def linked(self):
        """Whether each slot, and then each deployed sensor, reaches the base."""
        return np.array([has_bit(&self.reached[0], node) for node in range(self.nodes - 1)], bool)

    cdef void add(self, Py_ssize_t node) nogil:
        self.find_hops(node, &self.points[node, 0])
        self.commit(node, &self.points[node, 0])

    cdef void connect(self) nogil:
        """Find which nodes reach the base."""
        memcpy(&self.new_hops[0], &self.hops[self.nodes - 1, 0], 8 * self.words)
        self.search(self.nodes - 1)
        memcpy(&self.reached[0], &self.new_reached[0], 8 * self.words)

    cdef void find_hops(self, Py_ssize_t node, const double* at) nogil:
        """Set `new_hops` to the other nodes that are in range of a point, or of none for NULL."""
        cdef Py_ssize_t other, word
        cdef uint64_t bits
        cdef double most = square(self.reach)
        for word in range(self.words):
            bits = 0
            for other in range(64 * word, 0 if at == NULL else min(64 * word + 64, self.nodes)):
                bits |= <uint64_t>(distance2(at, &self.points[other, 0]) <= most) << (other & 63)
            self.new_hops[word] = bits & self.present[word]
        if has_bit(&self.new_hops[0], node):
            flip_bit(&self.new_hops[0], node)

    cdef void search(self, Py_ssize_t moved) nogil:
        """Set `new_reached` to the nodes that reach the base, if one node has `new_hops`."""
        cdef Py_ssize_t node, k, word = self.words - 1
        cdef const uint64_t* hops
        cdef uint64_t found
        for k in range(self.words):
            self.new_reached[k] = self.waiting[k] = 0
        flip_bit(&self.new_reached[0], self.nodes - 1)
        flip_bit(&self.waiting[0], self.nodes - 1)
        while word < self.words:
            if not self.waiting[word]:
                word += 1
                continue
            node = 64 * word + lowest_bit(self.waiting[word])
            flip_bit(&self.waiting[0], node)
            hops = &self.new_hops[0] if node == moved else &self.hops[node, 0]
            for k in range(self.words):
                found = hops[k]
                if k == moved >> 6:
                    found &= ~(<uint64_t>1 << (moved & 63))
                    found |= <uint64_t>has_bit(&self.new_hops[0], node) << (moved & 63)
                found &= ~self.new_reached[k]
                self.new_reached[k] |= found
                self.waiting[k] |= found
                if found and k < word:
                    word = k

    cdef bint allows(self, Py_ssize_t slot, const double* at) nogil:
        """Return whether every new sensor reaches the base with this one at a point, or gone."""
        cdef Py_ssize_t word
        cdef uint64_t lost = 0, linked = 0, cut_off
        self.find_hops(slot, at)
        for word in range(self.words):
            lost |= self.hops[slot, word] & ~self.new_hops[word]
            linked |= self.new_hops[word] & self.reached[word]
        if at != NULL and not linked:
            return False
        if not (lost or self.any_cut_off):
            memcpy(&self.new_reached[0], &self.reached[0], 8 * self.words)
            self.new_reached[slot >> 6] |= <uint64_t>1 << (slot & 63)
            return True
        self.search(slot)
        for word in range((self.slots + 63) >> 6):
            cut_off = self.present[word] & ~self.new_reached[word]
            if at == NULL and word == slot >> 6:
                cut_off &= ~(<uint64_t>1 << (slot & 63))
            if cut_off and 64 * word + lowest_bit(cut_off) < self.slots:
                return False
        return True

    cdef void commit(self, Py_ssize_t node, const double* at) nogil:
        """Make the move that `allows` has just passed."""
        cdef Py_ssize_t word
        cdef uint64_t changed
        for word in range(self.words):
            changed = self.hops[node, word] ^ self.new_hops[word]
            self.hops[node, word], self.reached[word] = self.new_hops[word], self.new_reached[word]
            while changed:
                flip_bit(&self.hops[64 * word + lowest_bit(changed), 0], node)
                changed &= changed - 1
        if has_bit(&self.present[0], node) != (at != NULL):
            flip_bit(&self.present[0], node)
        if at != NULL:
            memmove(&self.points[node, 0], at, 3 * sizeof(double))

    cdef inline void pull(self, double* at, Py_ssize_t node) nogil:
        """Move a point straight toward a node, until it is within one hop."""
        cdef double share = 0.9999 * self.reach / (sqrt(distance2(at, &self.points[node, 0])) + 1e-12)
        cdef int axis
        for axis in range(3 if share < 1 else 0):
            at[axis] = self.points[node, axis] + share * (at[axis] - self.points[node, axis])

    cdef bint bridge(self, Py_ssize_t slot, double* at, uint64_t* state) nogil:
        """If a sensor is the only relay of others, find a place that joins them to the rest anew."""
        cdef Py_ssize_t node, near = NONE, far = NONE, seen = 0
        cdef int axis
        self.find_hops(slot, NULL)
        self.search(slot)
        for node in range(self.nodes):
            if node != slot and has_bit(&self.present[0], node) and not has_bit(&self.new_reached[0], node):
                seen += 1
                far = node if random_share(state) * seen < 1 else far
        seen = 0
        for node in range(0 if far == NONE else self.nodes):
            if (has_bit(&self.new_reached[0], node)
                    and distance2(&self.points[node, 0], &self.points[far, 0]) < square(2 * self.reach)):
                seen += 1
                near = node if random_share(state) * seen < 1 else near
        if near == NONE:
            return False
        for axis in range(3):
            at[axis] = ((self.points[near, axis] + self.points[far, axis]) / 2
                        + (axis < 2) * self.reach * (random_share(state) - 0.5))
        for axis in range(2):
            self.pull(at, near)
            self.pull(at, far)
        return True
