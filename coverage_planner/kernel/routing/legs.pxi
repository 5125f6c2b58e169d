# The shortest paths between stops: an A* search of the roadmap, whose result is then shortened.

cdef struct Visit:
    double cost, priority
    int32_t search, parent, slot


@cython.final
cdef class Legs:
    """Finds legs between stops, and caches their lengths. One thread uses one instance.

    The stops are the last rows of the shortener's points. `roads` is the adjacency of the roadmap,
    and `spurs` is that of the links that end at a stop.
    """

    cdef PathShortener shortener
    cdef const int32_t[::1] road_first
    cdef const int32_t[::1] road_others
    cdef const int32_t[::1] spur_first
    cdef const int32_t[::1] spur_others
    cdef uint8_t[::1] memory
    cdef Visit* visits
    cdef int32_t[::1] heap
    cdef int64_t[::1] keys
    cdef double[::1] lengths
    cdef Py_ssize_t nodes, stops, waiting, known, work
    cdef int32_t search

    def __init__(self, PathShortener shortener, roads, spurs, Py_ssize_t pairs):
        """The cache has room for at least `pairs` lengths."""
        self.shortener = shortener
        self.road_first, self.road_others = roads
        self.spur_first, self.spur_others = spurs
        self.nodes = len(roads[0]) - 1
        self.stops = shortener.points.shape[0] - self.nodes
        self.memory = np.zeros((self.nodes + self.stops) * sizeof(Visit), np.uint8)
        self.visits = <Visit*>&self.memory[0]
        self.heap = np.empty(self.nodes + self.stops, np.int32)
        self.keys = np.zeros(2 << int(pairs).bit_length(), np.int64)
        self.lengths = np.empty(self.keys.shape[0])

    cdef inline const double* place(self, Py_ssize_t stop) nogil:
        return self.shortener.at(self.nodes + stop)

    cdef inline void put(self, Py_ssize_t slot, int32_t node) nogil:
        self.heap[slot] = node
        self.visits[node].slot = slot

    cdef inline void relax(self, int32_t node, int32_t parent, double cost,
                           const double* goal) nogil:
        cdef Visit* visit = &self.visits[node]
        cdef Py_ssize_t slot = visit.slot
        if visit.search != self.search:
            visit.search, slot = self.search, self.waiting
            self.waiting += 1
        elif slot < 0 or cost >= visit.cost:
            return
        visit.cost, visit.parent, visit.priority = cost, parent, cost
        if goal != NULL:
            visit.priority += distance(self.shortener.at(node), goal)
        while slot and self.visits[self.heap[(slot - 1) >> 1]].priority > visit.priority:
            self.put(slot, self.heap[(slot - 1) >> 1])
            slot = (slot - 1) >> 1
        self.put(slot, node)

    cdef inline int32_t pop(self) nogil:
        cdef int32_t best = self.heap[0], last = self.heap[self.waiting - 1]
        cdef Py_ssize_t slot = 0, child = 1
        self.waiting -= 1
        while child < self.waiting:
            child += (child + 1 < self.waiting and self.visits[self.heap[child + 1]].priority
                      < self.visits[self.heap[child]].priority)
            if self.visits[self.heap[child]].priority >= self.visits[last].priority:
                break
            self.put(slot, self.heap[child])
            slot, child = child, 2 * child + 1
        self.put(slot, last)
        self.visits[best].slot = -1
        return best

    cdef void begin(self, Py_ssize_t stop) nogil:
        self.search += 1
        self.waiting = 0
        self.relax(self.nodes + stop, -1, 0, NULL)

    cdef Py_ssize_t next_stop(self, Py_ssize_t target) nogil:
        """Continue the search to `target`, or for -1 to the next stop. Return that stop, or -1."""
        cdef const double* goal = self.place(target) if target >= 0 else NULL
        cdef const double* here
        cdef int32_t node, other, i
        cdef double cost
        while self.waiting:
            node = self.pop()
            here, cost = self.shortener.at(node), self.visits[node].cost
            self.work += 1
            if node < self.nodes:
                for i in range(self.road_first[node], self.road_first[node + 1]):
                    other = self.road_others[i]
                    self.relax(other, node, cost + distance(here, self.shortener.at(other)), goal)
            for i in range(self.spur_first[node], self.spur_first[node + 1]):
                other = self.spur_others[i]
                if target < 0 or other < self.nodes or other == self.nodes + target:
                    self.relax(other, node, cost + distance(here, self.shortener.at(other)), goal)
            if node >= self.nodes and (target < 0 or node == self.nodes + target):
                return node - self.nodes
        return -1

    cdef Py_ssize_t trace(self, Py_ssize_t a, Py_ssize_t b, bint searched) nogil:
        """Put the leg in the shortener's path, and return its size, or 0 if there is none."""
        if self.shortener.barriers.sees(self.place(a), self.place(b)):
            self.shortener.path[0], self.shortener.path[1] = self.nodes + a, self.nodes + b
            return 2
        if not searched:
            self.begin(a)
            if self.next_stop(b) < 0:
                return 0
        return self.follow(b)

    cdef Py_ssize_t follow(self, Py_ssize_t stop) nogil:
        """Shorten the path by which the search reached a stop, and return its size."""
        cdef Py_ssize_t ahead = self.shortener.path.shape[0]
        cdef int32_t node = self.nodes + stop
        while node >= 0:
            ahead -= 1
            self.shortener.path[ahead] = node
            node = self.visits[node].parent
        return self.shortener.shorten_path(ahead)

    cdef Py_ssize_t make_exact(self, Py_ssize_t a, Py_ssize_t b, Py_ssize_t size,
                            const double[:, ::1] outward, Py_ssize_t most) nogil:
        """Replace the traced leg by the exact shortest one, if at most `most` corners are near.

        A detour through a gate can put a leg on the wrong side of a barrier. This search needs no
        gates, because it tries every tangent.
        """
        cdef double bound = self.shortener.length(size) * (1 - 1e-9), cost
        cdef const double* goal = self.place(b)
        cdef const double* here
        cdef const double* there
        cdef Py_ssize_t count = self.shortener.collect_near(0, self.place(a), goal, bound, 0, most), i
        cdef int32_t node, other
        self.shortener.candidates[count] = self.nodes + b
        self.begin(a)
        while self.waiting and count <= most:
            node = self.pop()
            if node == self.nodes + b:
                return self.follow(b)
            here = self.shortener.at(node)
            for i in range(count + 1):
                other = self.shortener.candidates[i]
                there = self.shortener.at(other)
                if ((node < self.nodes and not is_tangent(here, &outward[node, 0], there))
                        or (other < self.nodes and not is_tangent(there, &outward[other, 0], here))):
                    continue
                cost = self.visits[node].cost + distance(here, there)
                if (cost + distance(there, goal) < bound
                        and (self.visits[other].search != self.search
                             or cost < self.visits[other].cost)
                        and self.shortener.barriers.sees(here, there)):
                    self.relax(other, node, cost, goal)
        return size

    cdef inline bint full(self) nogil:
        return 2 * self.known >= self.keys.shape[0]

    cdef double length(self, Py_ssize_t a, Py_ssize_t b, bint searched) nogil:
        """Return a leg's length. If `searched`, the current search from a has reached b."""
        cdef int64_t key = min(a, b) * self.stops + max(a, b) + 1
        cdef Py_ssize_t last = self.keys.shape[0] - 1
        cdef Py_ssize_t slot = (<uint64_t>key * 0x9E3779B97F4A7C15ULL >> 32) & last
        cdef double total
        while self.keys[slot]:
            if self.keys[slot] == key:
                return self.lengths[slot]
            slot = (slot + 1) & last
        total = self.shortener.length(self.trace(a, b, searched))
        if not self.full():
            self.keys[slot], self.lengths[slot] = key, total
            self.known += 1
        return total

    def nearest(self, Py_ssize_t count):
        """Return the `count` nearest stops to each stop, in order, padded with -1."""
        rows = np.full((self.stops, count), -1, np.int32)
        gaps = np.full((self.stops, count), np.inf)
        cdef int32_t[:, ::1] found = rows
        cdef double[:, ::1] lengths = gaps
        cdef Py_ssize_t stop, i
        with nogil:
            for stop in range(self.stops):
                self.begin(stop)
                self.next_stop(-1)
                for i in range(count):
                    found[stop, i] = self.next_stop(-1)
                    if found[stop, i] >= 0:
                        lengths[stop, i] = self.length(stop, found[stop, i], True)
        return np.take_along_axis(rows, np.argsort(gaps, axis=1, kind="stable"), axis=1)

    def path(self, Py_ssize_t a, Py_ssize_t b, const double[:, ::1] outward, Py_ssize_t most):
        """Return the points of a leg, with its ends, or none if there is no way. See `make_exact`."""
        cdef Py_ssize_t size
        with nogil:
            size = self.trace(a, b, False)
            if size > 2:
                size = self.make_exact(a, b, size, outward, most)
        return np.asarray(self.shortener.points)[np.asarray(self.shortener.path)[:size]]
