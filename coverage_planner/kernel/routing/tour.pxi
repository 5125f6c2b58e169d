# Ordering points for a short open path, where the legs are straight.

cdef inline double leg(const double[:, ::1] points, Py_ssize_t[::1] order, Py_ssize_t i,
                       Py_ssize_t j) nogil:
    """Return the distance between two stops, or 0 past the last one."""
    if max(i, j) >= order.shape[0]:
        return 0
    return sqrt(distance2(&points[order[i], 0], &points[order[j], 0]))


cdef inline void reverse(Py_ssize_t[::1] order, Py_ssize_t low, Py_ssize_t high) nogil:
    while low < high:
        order[low], order[high] = order[high], order[low]
        low, high = low + 1, high - 1


cdef inline bint shorten(const double[:, ::1] p, Py_ssize_t[::1] order, Py_ssize_t i,
                         Py_ssize_t j) nogil:
    """Reverse the stops i to j, or move either end of them to the other, if that is shorter."""
    cdef double before = (leg(p, order, i - 1, i) + leg(p, order, j, j + 1)) * (1 - 1e-9)
    cdef double to_last = leg(p, order, i - 1, j), from_first = leg(p, order, i, j + 1)
    cdef double across = leg(p, order, i, j)
    if to_last + from_first < before:
        reverse(order, i, j)
    elif (leg(p, order, i - 1, i + 1) + across + from_first
          < before + leg(p, order, i, i + 1) * (1 - 1e-9)):
        reverse(order, i, j)
        reverse(order, i, j - 1)
    elif (to_last + across + leg(p, order, j - 1, j + 1)
          < before + leg(p, order, j - 1, j) * (1 - 1e-9)):
        reverse(order, i, j)
        reverse(order, i + 1, j)
    else:
        return False
    return True


def tour(const double[:, ::1] points):
    """Return an order that starts at row 0: nearest neighbour, and then local search."""
    result = np.arange(points.shape[0], dtype=np.intp)
    cdef Py_ssize_t[::1] order = result
    cdef Py_ssize_t count = points.shape[0], i, j, best
    cdef int attempt
    cdef bint improved
    with nogil:
        for i in range(1, count):
            best = i
            for j in range(i + 1, count):
                if leg(points, order, i - 1, j) < leg(points, order, i - 1, best):
                    best = j
            order[i], order[best] = order[best], order[i]
        for attempt in range(12):
            improved = False
            for i in range(1, count - 1):
                for j in range(i + 1, count):
                    improved |= shorten(points, order, i, j)
            if not improved:
                break
    return result
