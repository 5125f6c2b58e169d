# Nearest-neighbour search that runs without the GIL.

cdef enum:
    LEAF = 6


@cython.final
cdef class KdTree:
    """A k-d tree stored in one array, in which each range of points is split at its middle one."""

    cdef double[:, ::1] points
    cdef int32_t[::1] rows
    cdef uint8_t[::1] axes

    def __init__(self, points):
        """`points` is (M, 3), with M at least 1."""
        self.points = np.array(points, dtype=float, order="C")
        self.rows = np.arange(len(points), dtype=np.int32)
        self.axes = np.zeros(len(points), np.uint8)
        with nogil:
            self.split(0, self.points.shape[0])

    cdef void split(self, Py_ssize_t start, Py_ssize_t stop) nogil:
        cdef Py_ssize_t middle = (start + stop) // 2, i
        cdef const double* points = &self.points[0, 0]
        cdef double low[3]
        cdef double high[3]
        cdef double widest = -1
        cdef int axis
        if stop - start <= LEAF:
            return
        for axis in range(3):
            low[axis] = high[axis] = points[3 * start + axis]
        for i in range(start, stop):
            for axis in range(3):
                low[axis] = min(low[axis], points[3 * i + axis])
                high[axis] = max(high[axis], points[3 * i + axis])
        for axis in range(3):
            if high[axis] - low[axis] > widest:
                widest, self.axes[middle] = high[axis] - low[axis], axis
        self.select(start, stop - 1, middle, self.axes[middle])
        self.split(start, middle)
        self.split(middle + 1, stop)

    cdef void select(self, Py_ssize_t low, Py_ssize_t high, Py_ssize_t middle, int axis) nogil:
        """Partition a range about its median along one axis (quickselect)."""
        cdef Py_ssize_t i, j
        cdef double pivot
        cdef int k
        while low < high:
            i, j, pivot = low, high, self.points[low + <Py_ssize_t>((high - low) * 0.618), axis]
            while i <= j:
                while self.points[i, axis] < pivot:
                    i += 1
                while self.points[j, axis] > pivot:
                    j -= 1
                if i <= j:
                    for k in range(3):
                        self.points[i, k], self.points[j, k] = self.points[j, k], self.points[i, k]
                    self.rows[i], self.rows[j] = self.rows[j], self.rows[i]
                    i, j = i + 1, j - 1
            if j < middle:
                low = i
            if middle < i:
                high = j

    cdef void search(self, const double* at, Py_ssize_t start, Py_ssize_t stop, double* least,
                     Py_ssize_t* best) nogil:
        cdef Py_ssize_t middle = (start + stop) // 2, i
        cdef double gap
        if stop - start > LEAF:
            gap = at[self.axes[middle]] - self.points[middle, self.axes[middle]]
            self.search(at, start if gap < 0 else middle + 1, middle if gap < 0 else stop, least, best)
            if gap * gap >= least[0]:
                return
            self.search(at, middle + 1 if gap < 0 else start, stop if gap < 0 else middle, least, best)
            start, stop = middle, middle + 1
        for i in range(start, stop):
            gap = distance2(at, &self.points[i, 0])
            best[0] = i if gap < least[0] else best[0]
            least[0] = min(gap, least[0])

    cdef inline Py_ssize_t snap(self, double* at) nogil:
        """Move a point onto its nearest neighbour in the tree, and return that neighbour's row."""
        cdef double least = INFINITY
        cdef Py_ssize_t best = 0
        self.search(at, 0, self.points.shape[0], &least, &best)
        memcpy(at, &self.points[best, 0], 3 * sizeof(double))
        return self.rows[best]

    cdef inline Py_ssize_t find(self, const double* at, double within) nogil:
        """Return the row of the nearest point, or -1 if none is `within` that distance."""
        cdef double least = within * within
        cdef Py_ssize_t best = -1
        self.search(at, 0, self.points.shape[0], &least, &best)
        return self.rows[best] if best >= 0 else -1

    def rows_at(self, const double[:, ::1] sensors, double within):
        """Return the row of the point nearest to each sensor, or -1 if none is `within` of it."""
        result = np.empty(sensors.shape[0], np.intp)
        cdef Py_ssize_t[::1] out = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(sensors.shape[0]):
                out[i] = self.find(&sensors[i, 0], within)
        return result
