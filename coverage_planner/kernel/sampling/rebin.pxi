# Moving a field to a coarser or finer grid over the same box.

cdef inline double overlap(Py_ssize_t cell, double low, double high) nogil:
    """Return how much of a cell lies in an interval."""
    return max(min(high, cell + 1) - max(low, cell), 0)


cdef struct Bin:
    Py_ssize_t first, last  # cells
    double first_share, last_share


cdef inline Bin bin_at(Py_ssize_t i, Py_ssize_t count, Py_ssize_t size) nogil:
    """Return bin i of `count` equal bins over `size` cells."""
    cdef double wide = <double>size / count, low = i * wide, high = (i + 1) * wide
    cdef Bin b
    # A sliver that is only rounding must not give weight to an empty bin.
    b.first = min(<Py_ssize_t>(low + 1e-9), size - 1)
    b.last = max(min(<Py_ssize_t>(high - 1e-9), size - 1), b.first)
    b.first_share = overlap(b.first, low, high)
    b.last_share = overlap(b.last, low, high) if b.last > b.first else 0
    return b


cdef inline double share_in(const Bin* b, Py_ssize_t cell) nogil:
    return b.first_share if cell == b.first else b.last_share if cell == b.last else 1


cdef inline void sum_in(const Bin* b, const double* weights, const double* levels, double* weight_sum,
                        double* level_sum) nogil:
    cdef double weight = b.first_share * weights[b.first] + b.last_share * weights[b.last]
    cdef double level = b.first_share * levels[b.first] + b.last_share * levels[b.last]
    cdef Py_ssize_t x
    for x in range(b.first + 1, b.last):
        weight += weights[x]
        level += levels[x]
    weight_sum[0], level_sum[0] = weight, level


def rebin_band(levels, weights, double[:, :, :, ::1] out, Py_ssize_t top, Py_ssize_t bottom):
    """Fill a band of rows of `out`, which is [2, z, y, x], with two integrals over each cell.

    They are the integrals of the weights and of the weighted levels, leaving out levels that are
    NaN. If `weights` is None, every weight is 1.
    """
    cdef Py_ssize_t depth, height, width, i, j, k, y, z
    depth, height, width = levels.shape
    cdef FieldRows level_rows = FieldRows(levels, width), weight_rows = FieldRows(weights, width)
    cdef double* lines = <double*>allocated(2 * width * sizeof(double) + out.shape[3] * sizeof(Bin))
    cdef Bin* columns = <Bin*>(lines + 2 * width)
    cdef Bin deep, tall
    cdef double* weight_sums
    cdef double* level_sums
    with nogil:
        for i in range(out.shape[3]):
            columns[i] = bin_at(i, out.shape[3], width)
        for k in range(out.shape[1]):
            deep = bin_at(k, out.shape[1], depth)
            for j in range(top, bottom):
                tall = bin_at(j, out.shape[2], height)
                memset(lines, 0, 2 * width * sizeof(double))
                for z in range(deep.first, deep.last + 1):
                    for y in range(tall.first, tall.last + 1):
                        weigh_row(lines, lines + width, level_rows.row(y, z), weight_rows.row(y, z),
                                  share_in(&deep, z) * share_in(&tall, y), width)
                weight_sums, level_sums = &out[0, k, j, 0], &out[1, k, j, 0]
                for i in range(out.shape[3]):
                    sum_in(columns + i, lines, lines + width, weight_sums + i, level_sums + i)
    PyMem_Free(lines)


def fill_goals(float[:, :, :, ::1] goals, const double[:, :, ::1] weights,
               const double[:, :, ::1] levels, double total):
    """Set a search grid's wanted misses and shares of the `total` weight, from `rebin_band`."""
    cdef Py_ssize_t y, z
    with nogil:
        for z in range(weights.shape[0]):
            for y in range(weights.shape[1]):
                goal_row(&goals[0, z, y, 0], &goals[1, z, y, 0], &weights[z, y, 0], &levels[z, y, 0],
                         total, weights.shape[2])
