# The sums of `solvers/density.py` and `solvers/rationing.py`, which give the formulas.

cdef enum:
    MOST_SAMPLES = 256


def depths(const double[::1] probabilities, double[::1] out, double least):
    """Do as `fill_depths`."""
    if out.shape[0]:
        with nogil:
            fill_depths(&out[0], &probabilities[0], out.shape[0], least)


cdef inline double share_kept(double miss, double depth, double worth, double multiplier) nogil:
    return max(-log((miss + sqrt(miss * miss + 2 * multiplier / worth)) / 2) / depth, 0)


def multiplier_for(const double[::1] held, const double[::1] miss, const double[::1] depth,
                   const double[::1] worth, double share):
    """Return the multiplier at which blocks keep a share of the sensors that they hold."""
    cdef Py_ssize_t i, stride = held.shape[0] // MOST_SAMPLES | 1
    cdef double goal = 0, most = 0, low, high, middle, total
    cdef int step
    for i in range((held.shape[0] - 1) // stride + 1):
        goal += share * held[i * stride]
        most = max(most, 2 * worth[i * stride] * (1 - miss[i * stride]))
    high = log(most)
    low = high - 25
    for step in range(12):
        middle, total = (low + high) / 2, 0
        most = exp(middle)
        for i in range((held.shape[0] - 1) // stride + 1):
            total += held[i * stride] * share_kept(
                miss[i * stride], depth[i * stride], worth[i * stride], most)
        if total >= goal:
            low = middle
        else:
            high = middle
    return exp((low + high) / 2)
