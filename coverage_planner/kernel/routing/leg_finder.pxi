# The length of the leg between any two points, quickly enough for a search that moves them.

cdef enum:
    CACHED_DETOURS = 1 << 14
    # A search that has visited this many nodes checks that its two ends are connected at all.
    LONG_SEARCH = 48

cdef struct Detour:
    # The first and the last corner of a leg, and the length between those two.
    uint64_t key
    int32_t first, last
    double between


@cython.final
cdef class LegFinder:
    """Takes points and gives lengths in cells of the problem. One thread uses one instance.

    Every length is that of a clear path. A blocked leg takes the corners of an earlier one whose
    ends were in the same two blocks, if it can see them, so it may be a little too long.
    """

    cdef LegSource source
    cdef Legs legs
    cdef PathShortener shortener
    cdef Barriers barriers, tight
    cdef double[:, ::1] points
    cdef const double[:, ::1] affine
    cdef const int32_t[::1] regions
    cdef int32_t[::1] near_goal  # the last search in whose goal's tile each node lay
    cdef uint8_t[::1] memory
    cdef double scale, margin
    cdef public double block  # the side of a block

    def __init__(self, Legs legs, points, regions, Barriers tight, double margin, affine):
        """`legs` has two stops, which are the last two rows of `points`.

        A stop may lie within `margin` of the barriers, but not within the `tight` ones. `affine`
        maps the problem's cells to those of the masks.
        """
        self.legs, self.shortener, self.barriers = legs, legs.shortener, legs.shortener.barriers
        self.points, self.regions, self.tight, self.margin = points, regions, tight, margin
        self.affine, self.scale = affine, np.hypot(*affine[:, 0])
        self.near_goal = np.zeros(len(points), np.int32)
        self.memory = np.zeros(CACHED_DETOURS * sizeof(Detour), np.uint8)
        self.source.finder, self.source.length = <void*>self, leg_length

    @property
    def address(self):
        """Where its `LegSource` is."""
        return <size_t>&self.source

    cdef double length(self, const double* start, const double* end) nogil:
        cdef double* a = &self.points[self.legs.nodes, 0]
        cdef double* b = a + 2
        cdef uint64_t here = self.block_of(start), there = self.block_of(end)
        cdef double nudges
        cdef int k
        if here > there:
            start, end, here, there = end, start, there, here
        for k in range(2):
            a[k] = self.affine[k, 0] * start[0] + self.affine[k, 1] * start[1] + self.affine[k, 2]
            b[k] = self.affine[k, 0] * end[0] + self.affine[k, 1] * end[1] + self.affine[k, 2]
        if self.barriers.sees(a, b):
            return distance(a, b) / self.scale
        nudges = self.enter(a) + self.enter(b)
        if nudges == INFINITY or (nudges and self.barriers.sees(a, b)):
            return (distance(a, b) + nudges) / self.scale
        here = (here * 0x9E3779B97F4A7C15ULL + there) * 0xBF58476D1CE4E5B9ULL
        return (self.detour(a, b, here | 1) + nudges) / self.scale

    cdef inline uint64_t block_of(self, const double* at) nogil:
        cdef double per = 1 / max(self.block, 1e-3)
        return ((<uint64_t><int64_t>clamp(at[0] * per, -1e18, 1e18) << 32)
                + <uint64_t><int64_t>clamp(at[1] * per, -1e18, 1e18))

    cdef double enter(self, double* at) nogil:
        """Move a point out of the margin, and return the most that this adds to a leg."""
        cdef double out[2]
        cdef double step
        cdef int x, y
        if self.barriers.sees(at, at):
            return 0
        if self.tight.sees(at, at):
            for x in range(-1, 2):
                for y in range(-1, 2):
                    step = (2.7 if x and y else 3.9) * self.margin
                    out[0], out[1] = at[0] + x * step, at[1] + y * step
                    if self.barriers.sees(out, out):
                        memcpy(at, out, sizeof(out))
                        return 8 * self.margin
        return INFINITY

    cdef double detour(self, const double* a, const double* b, uint64_t key) nogil:
        cdef Detour* known = <Detour*>&self.memory[0] + (key >> 40) % CACHED_DETOURS
        cdef Py_ssize_t size
        cdef double total
        if (known.key == key and self.barriers.sees(a, self.shortener.at(known.first))
                and self.barriers.sees(self.shortener.at(known.last), b)):
            return known.between + self.outer_legs(a, b, known)
        size = self.search(a, b)
        total = self.shortener.length(size)
        if size > 2:
            known.key = key
            known.first, known.last = self.shortener.path[1], self.shortener.path[size - 2]
            known.between = total - self.outer_legs(a, b, known)
        return total

    cdef inline double outer_legs(self, const double* a, const double* b, const Detour* d) nogil:
        return distance(a, self.shortener.at(d.first)) + distance(self.shortener.at(d.last), b)

    cdef Py_ssize_t tile_of(self, const double* at) nogil:
        cdef Py_ssize_t tile = 0
        while self.shortener.children[tile]:
            tile = (self.shortener.children[tile] + (at[0] >= self.shortener.squares[tile, 0])
                    + 2 * (at[1] >= self.shortener.squares[tile, 1]))
        return tile

    cdef int32_t region_of(self, const double* at) nogil:
        cdef Py_ssize_t i, tile = self.tile_of(at)
        for i in range(self.shortener.first[tile], self.shortener.first[tile + 1]):
            if self.barriers.sees(at, self.shortener.at(self.shortener.members[i])):
                return self.regions[self.shortener.members[i]]
        return -1

    cdef Py_ssize_t search(self, const double* a, const double* b) nogil:
        """Put the leg in the shortener's path, and return its size, or 0 if there is none.

        This is A*. It tests whether an end sees a node of its tile only when it visits that node.
        """
        cdef int32_t start = self.legs.nodes, node, other
        cdef Py_ssize_t i, tile = self.tile_of(a), visited = 0
        cdef Visit* visits = self.legs.visits
        cdef const double* here
        self.legs.begin(0)
        self.legs.pop()
        for i in range(self.shortener.first[tile], self.shortener.first[tile + 1]):
            node = self.shortener.members[i]
            self.legs.relax(node, start, distance(a, self.shortener.at(node)), b)
        tile = self.tile_of(b)
        for i in range(self.shortener.first[tile], self.shortener.first[tile + 1]):
            self.near_goal[self.shortener.members[i]] = self.legs.search
        while self.legs.waiting:
            node = self.legs.pop()
            here = self.shortener.at(node)
            if visits[node].parent == start and not self.barriers.sees(a, here):
                self.reopen(node, b)
                continue
            if self.near_goal[node] == self.legs.search and self.barriers.sees(here, b):
                visits[start + 1].parent = node
                return self.legs.follow(1)
            visited += 1
            if visited == LONG_SEARCH and self.region_of(b) != self.regions[node]:
                break
            for i in range(self.legs.road_first[node], self.legs.road_first[node + 1]):
                other = self.legs.road_others[i]
                self.legs.relax(
                    other, node, visits[node].cost + distance(here, self.shortener.at(other)), b)
        return 0

    cdef void reopen(self, int32_t node, const double* goal) nogil:
        """Forget the straight way to a node, and reach it from the nodes visited so far."""
        cdef Visit* visits = self.legs.visits
        cdef int32_t i, other
        visits[node].search = 0
        for i in range(self.legs.road_first[node], self.legs.road_first[node + 1]):
            other = self.legs.road_others[i]
            if visits[other].search == self.legs.search and visits[other].slot < 0:
                self.legs.relax(node, other, visits[other].cost + distance(
                    self.shortener.at(node), self.shortener.at(other)), goal)


cdef double leg_length(void* finder, const double* a, const double* b) nogil:
    return (<LegFinder>finder).length(a, b)
