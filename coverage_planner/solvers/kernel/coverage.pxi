# The coverage model and its error, exactly, at the cell centres of the problem's grid.

# A centre this near the edge of a range counts as inside, whichever way the rounding fell.
cdef double EDGE = 1e-9
# Products stop here: the coverage is 1 to the last bit, and subnormal numbers are slow.
cdef double LEAST_MISS = 1e-40


cdef inline Py_ssize_t first_centre(double start, Py_ssize_t size) nogil:
    return <Py_ssize_t>clamp(ceil(start - 0.5), 0, size)


cdef inline Py_ssize_t past_centres(double end, Py_ssize_t size) nogil:
    return <Py_ssize_t>clamp(floor(end + 0.5), 0, size)


def apply_sensors(Ground ground, const double[:, ::1] sensors, double[:, :, ::1] miss):
    """Multiply `miss` by the probability that each of the sensors misses."""
    cdef Sensor s
    cdef Py_ssize_t i, x, y, z
    cdef double reach, aside, half, factor
    cdef double* row
    with nogil:
        for i in range(sensors.shape[0]):
            ground.load(&s, &sensors[i, 0])
            if s.reach <= 0:
                continue
            reach = s.reach + EDGE
            factor = 1 - s.detection
            for z in range(first_centre(s.at[2] - reach, miss.shape[0]),
                           past_centres(s.at[2] + reach, miss.shape[0])):
                for y in range(first_centre(s.at[1] - reach, miss.shape[1]),
                               past_centres(s.at[1] + reach, miss.shape[1])):
                    aside = square(y + 0.5 - s.at[1]) + square(z + 0.5 - s.at[2])
                    if aside > reach * reach:
                        continue
                    half = sqrt(reach * reach - aside)
                    row = &miss[z, y, 0]
                    for x in range(first_centre(s.at[0] - half, miss.shape[2]),
                                   past_centres(s.at[0] + half, miss.shape[2])):
                        row[x] = max(row[x] * factor, LEAST_MISS)


def compare(const double[:, :, ::1] desired, double[:, :, ::1] miss):
    """Turn `miss` into coverage in place, and return its RMS error."""
    cdef Py_ssize_t x, y, z
    cdef double gap, total = 0, weights = 0
    with nogil:
        for z in range(miss.shape[0]):
            for y in range(miss.shape[1]):
                for x in range(miss.shape[2]):
                    miss[z, y, x] = 1 - miss[z, y, x]
                    gap = desired[z, y, x] - miss[z, y, x]
                    if gap == gap:
                        total += gap * gap
                        weights += 1
    return sqrt(total / weights) if weights else 0.0
