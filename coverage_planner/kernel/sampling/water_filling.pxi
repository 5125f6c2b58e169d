# The loops of the sampler's density. solvers/initial/water_filling.py gives the formulas.

cdef enum:
    MAX_SAMPLES = 256


def log_misses(const double[::1] probabilities, double[::1] out, double least):
    """Set `out` to -log(1 - probability), with the miss at least `least`, and 0 for NaN."""
    if out.shape[0]:
        with nogil:
            fill_log_misses(&out[0], &probabilities[0], out.shape[0], least)


cdef inline double share_kept(double miss, double log_miss, double value, double multiplier) nogil:
    return max(-log((miss + sqrt(miss * miss + 2 * multiplier / value)) / 2) / log_miss, 0)


def multiplier_for(const double[::1] counts, const double[::1] miss, const double[::1] log_miss,
                   const double[::1] value, double share):
    """Return the Lagrange multiplier at which the blocks keep a `share` of their sensors."""
    cdef Py_ssize_t i, stride = counts.shape[0] // MAX_SAMPLES | 1
    cdef double goal = 0, most = 0, low, high, middle, total
    cdef int step
    for i in range((counts.shape[0] - 1) // stride + 1):
        goal += share * counts[i * stride]
        most = max(most, 2 * value[i * stride] * (1 - miss[i * stride]))
    high = log(most)
    low = high - 25
    for step in range(12):
        middle, total = (low + high) / 2, 0
        most = exp(middle)
        for i in range((counts.shape[0] - 1) // stride + 1):
            total += counts[i * stride] * share_kept(
                miss[i * stride], log_miss[i * stride], value[i * stride], most)
        if total >= goal:
            low = middle
        else:
            high = middle
    return exp((low + high) / 2)
