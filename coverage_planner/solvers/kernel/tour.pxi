# A short open path through points.

cdef inline double leg(const double[:, ::1] points, Py_ssize_t a, Py_ssize_t b) nogil:
    return sqrt(distance2(&points[a, 0], &points[b, 0]))


def tour(const double[:, ::1] points):
    """Return an order that starts at row 0: nearest first, then with crossings undone (2-opt)."""
    result = np.arange(points.shape[0], dtype=np.intp)
    cdef Py_ssize_t[::1] order = result
    cdef Py_ssize_t count = points.shape[0], i, j, best, low, high
    cdef int attempt
    cdef double before, after
    cdef bint improved
    with nogil:
        for i in range(1, count):
            best, before = i, INFINITY
            for j in range(i, count):
                after = distance2(&points[order[i - 1], 0], &points[order[j], 0])
                if after < before:
                    best, before = j, after
            order[i], order[best] = order[best], order[i]
        for attempt in range(20):
            improved = False
            for i in range(1, count - 1):
                for j in range(i + 1, count):
                    before = leg(points, order[i - 1], order[i])
                    after = leg(points, order[i - 1], order[j])
                    if j + 1 < count:
                        before += leg(points, order[j], order[j + 1])
                        after += leg(points, order[i], order[j + 1])
                    if after < before * (1 - 1e-9):
                        improved = True
                        low, high = i, j
                        while low < high:
                            order[low], order[high] = order[high], order[low]
                            low, high = low + 1, high - 1
            if not improved:
                break
    return result
