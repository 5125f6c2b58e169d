# Small arithmetic functions that both compiled modules use.

cdef inline double clamp(double value, double low, double high) nogil:
    return min(max(value, low), high)


cdef inline double square(double value) nogil:
    return value * value


cdef inline double distance2(const double* a, const double* b) nogil:
    return square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2])
