# Ordering the stops for a short open path, by the true lengths of the legs round obstacles.

cdef Py_ssize_t LONGEST_SHIFT = 3
cdef Py_ssize_t LONGEST_SWAP = 30
# A move must shorten the legs that it replaces by this factor, since a smaller gain may be
# rounding.
cdef double SHORTER = 1 - 1e-9


@cython.final
cdef class Ordering:
    """An iterated local search with 2-opt and Or-opt moves. Stop 0 stays first.

    A move joins a stop to one of its `neighbours`. Finding a leg can take a search, so a move is
    first tested with a straight line in its place.
    """

    cdef Legs legs
    cdef const int32_t[:, ::1] neighbours
    cdef int32_t[::1] order
    cdef int32_t[::1] places
    cdef int32_t[::1] pending
    cdef uint8_t[::1] is_pending
    cdef Py_ssize_t count, waiting, low, high
    cdef uint64_t state

    def __init__(self, Legs legs, neighbours):
        self.legs = legs
        self.neighbours = neighbours
        self.count = legs.stops
        self.order = np.arange(self.count, dtype=np.int32)
        self.places = np.arange(self.count, dtype=np.int32)
        self.pending = np.empty(self.count, np.int32)
        self.is_pending = np.zeros(self.count, np.uint8)

    cdef inline double leg(self, Py_ssize_t i, Py_ssize_t j) nogil:
        """Return the length between two positions in the order, or 0 past the last one."""
        if max(i, j) >= self.count:
            return 0
        return self.legs.length(self.order[i], self.order[j], False)

    cdef inline double straight(self, Py_ssize_t i, Py_ssize_t j) nogil:
        if max(i, j) >= self.count:
            return 0
        return distance(self.legs.place(self.order[i]), self.legs.place(self.order[j]))

    cdef inline Py_ssize_t random(self, Py_ssize_t below) nogil:
        self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
        return (self.state >> 33) % below

    cdef inline void enqueue(self, Py_ssize_t i) nogil:
        if i < self.count and not self.is_pending[self.order[i]]:
            self.is_pending[self.order[i]] = True
            self.pending[self.waiting] = self.order[i]
            self.waiting += 1

    cdef void reverse(self, Py_ssize_t low, Py_ssize_t high) nogil:
        self.enqueue(low - 1)
        self.enqueue(low)
        self.enqueue(high)
        self.enqueue(high + 1)
        self.low, self.high = min(self.low, low), max(self.high, high)
        while low < high:
            self.order[low], self.order[high] = self.order[high], self.order[low]
            self.places[self.order[low]], self.places[self.order[high]] = low, high
            low, high = low + 1, high - 1

    cdef void swap(self, Py_ssize_t low, Py_ssize_t middle, Py_ssize_t high) nogil:
        """Exchange the stops from `low` to before `middle` with those from `middle` to `high`."""
        self.reverse(low, middle - 1)
        self.reverse(middle, high)
        self.reverse(low, high)

    cdef void nearest_first(self) nogil:
        cdef Py_ssize_t i, j, best, other
        for i in range(1, self.count):
            best = -1
            for j in range(self.neighbours.shape[1]):
                other = self.neighbours[self.order[i - 1], j]
                if best < 0 and other >= 0 and self.places[other] >= i:
                    best = self.places[other]
            if best < 0:
                best = i
                for j in range(i + 1, self.count):
                    if self.straight(i - 1, j) < self.straight(i - 1, best):
                        best = j
            self.order[i], self.order[best] = self.order[best], self.order[i]
            self.places[self.order[i]], self.places[self.order[best]] = i, best

    cdef double try_reversal(self, Py_ssize_t i, Py_ssize_t j, Py_ssize_t step, double joined) nogil:
        """Join i to j, and the stops one `step` on from each. Return the gain, or 0."""
        cdef double old
        if j + step < 0 or j + step == i or i + step == j:
            return 0
        old = self.leg(i, i + step) + self.leg(j, j + step)
        if joined + self.straight(i + step, j + step) >= old * SHORTER:
            return 0
        joined += self.leg(i + step, j + step)
        if not joined < old * SHORTER:
            return 0
        self.reverse(min(i, j) + (step > 0), max(i, j) - (step < 0))
        return old - joined

    cdef double try_shift(self, Py_ssize_t i, Py_ssize_t end, Py_ssize_t j, Py_ssize_t beside,
                          double joined) nogil:
        """Move the stops from i to `end` to between j and `beside`. Return the gain, or 0."""
        cdef Py_ssize_t low = min(i, end), high = max(i, end), gap = max(j, beside)
        cdef double old
        if low < 1 or high >= self.count or beside < 0 or low <= gap <= high + 1:
            return 0
        old = self.leg(low - 1, low) + self.leg(high, high + 1) + self.leg(j, beside)
        if joined + self.straight(end, beside) + self.straight(low - 1, high + 1) >= old * SHORTER:
            return 0
        joined += self.leg(low - 1, high + 1)
        if joined + self.straight(end, beside) >= old * SHORTER:
            return 0
        joined += self.leg(end, beside)
        if not joined < old * SHORTER:
            return 0
        if (i == low) != (j < beside):
            self.reverse(low, high)
        if gap < low:
            self.swap(gap, low, high)
        else:
            self.swap(low, high + 1, gap - 1)
        return old - joined

    cdef double improve(self, Py_ssize_t stop) nogil:
        """Make the first move that gains by giving a stop a shorter leg. Return the gain, or 0."""
        cdef Py_ssize_t i = self.places[stop], j, k, side, step, extra
        cdef double joined, gain, parted
        for side in range(i == 0, 2):
            step = 2 * side - 1
            parted = self.leg(i, i + step) if i + step < self.count else INFINITY
            for k in range(self.neighbours.shape[1]):
                if self.neighbours[stop, k] < 0:
                    break
                j = self.places[self.neighbours[stop, k]]
                joined = self.leg(i, j)
                if joined >= parted:
                    break
                gain = self.try_reversal(i, j, step, joined)
                for extra in range(LONGEST_SHIFT):
                    gain = (gain or self.try_shift(i, i - step * extra, j, j + 1, joined)
                            or self.try_shift(i, i - step * extra, j, j - 1, joined))
                if gain:
                    return gain
        return 0

    cdef double descend(self) nogil:
        cdef double gain = 0
        # Once the cache is full, lengths may differ from search to search, and moves could cycle.
        while self.waiting and not self.legs.full():
            self.waiting -= 1
            self.is_pending[self.pending[self.waiting]] = False
            gain += self.improve(self.pending[self.waiting])
        return gain

    cdef double kick(self) nogil:
        """Perturb the order by exchanging two adjacent runs of stops. Return the added length."""
        cdef Py_ssize_t low = 1 + self.random(self.count - 2)
        cdef Py_ssize_t middle = low + 1 + self.random(min(LONGEST_SWAP, self.count - low - 1))
        cdef Py_ssize_t high = middle + self.random(min(LONGEST_SWAP, self.count - middle))
        cdef double loss = (
            self.leg(low - 1, middle) + self.leg(high, low) + self.leg(middle - 1, high + 1)
            - self.leg(low - 1, low) - self.leg(middle - 1, middle) - self.leg(high, high + 1)
        )
        self.swap(low, middle, high)
        return loss

    def solve(self, Py_ssize_t kicks, Py_ssize_t work):
        """Return the order. The kicks end early once their searches have visited `work` nodes."""
        cdef int32_t[::1] best = np.empty(self.count, np.int32)
        cdef Py_ssize_t i
        cdef double loss
        with nogil:
            self.nearest_first()
            for i in range(self.count):
                self.enqueue(i)
            self.descend()
            memcpy(&best[0], &self.order[0], self.count * sizeof(int32_t))
            work += self.legs.work
            while kicks and self.count > 2 and self.legs.work < work and not self.legs.full():
                kicks -= 1
                self.low, self.high = self.count, 0
                loss = self.kick()
                if self.descend() * SHORTER > loss:
                    for i in range(self.low, self.high + 1):
                        best[i] = self.order[i]
                else:
                    for i in range(self.low, self.high + 1):
                        self.order[i] = best[i]
                        self.places[best[i]] = i
        return np.asarray(best).astype(np.intp)
