# Moving a field to a coarser or finer grid over the same box.

cdef inline double overlap(Py_ssize_t cell, double low, double high) nogil:
    """How much of a cell lies in an interval."""
    return max(min(high, cell + 1) - max(low, cell), 0)


def rebin(const double[:, :, :] values, shape):
    """Return the integral of `values` over each cell of a grid of `shape`."""
    result = np.zeros(shape)
    cdef double[:, :, ::1] out = result
    cdef double[::1] line = np.empty(values.shape[2])
    cdef double wide = <double>values.shape[2] / out.shape[2]
    cdef double tall = <double>values.shape[1] / out.shape[1]
    cdef double deep = <double>values.shape[0] / out.shape[0]
    cdef Py_ssize_t i, j, k, x, y, z
    cdef double share, total
    with nogil:
        for k in range(out.shape[0]):
            for j in range(out.shape[1]):
                memset(&line[0], 0, line.shape[0] * sizeof(double))
                for z in range(<Py_ssize_t>(k * deep),
                               min(<Py_ssize_t>((k + 1) * deep) + 1, values.shape[0])):
                    for y in range(<Py_ssize_t>(j * tall),
                                   min(<Py_ssize_t>((j + 1) * tall) + 1, values.shape[1])):
                        share = (overlap(z, k * deep, (k + 1) * deep)
                                 * overlap(y, j * tall, (j + 1) * tall))
                        if share > 1e-9:
                            for x in range(line.shape[0]):
                                line[x] += share * values[z, y, x]
                for i in range(out.shape[2]):
                    total = 0
                    for x in range(<Py_ssize_t>(i * wide),
                                   min(<Py_ssize_t>((i + 1) * wide) + 1, line.shape[0])):
                        share = overlap(x, i * wide, (i + 1) * wide)
                        total += share * line[x] if share > 1e-9 else 0
                    out[k, j, i] = total
    return result


def goals_on(const double[:, :, :] desired, const double[:, :, :] importance, shape):
    """Return [z, y, x, 2]: each cell's wanted probability of a miss, and its share of the error."""
    sums = np.zeros((2, shape[0], shape[1], desired.shape[2]))
    cdef double[:, :, :, ::1] out = sums
    cdef double tall = <double>desired.shape[1] / out.shape[2]
    cdef double deep = <double>desired.shape[0] / out.shape[1]
    cdef Py_ssize_t j, k, x, y, z, width = desired.shape[2]
    cdef Py_ssize_t skip = desired.strides[2] // 8, weight_skip = importance.strides[2] // 8
    cdef double share, weight, level
    cdef double* weights
    cdef double* levels
    cdef const double* row
    cdef const double* row_weights
    with nogil:
        for k in range(out.shape[1]):
            for j in range(out.shape[2]):
                weights, levels = &out[0, k, j, 0], &out[1, k, j, 0]
                for z in range(<Py_ssize_t>(k * deep),
                               min(<Py_ssize_t>((k + 1) * deep) + 1, desired.shape[0])):
                    for y in range(<Py_ssize_t>(j * tall),
                                   min(<Py_ssize_t>((j + 1) * tall) + 1, desired.shape[1])):
                        share = (overlap(z, k * deep, (k + 1) * deep)
                                 * overlap(y, j * tall, (j + 1) * tall))
                        if share <= 1e-9:
                            continue
                        row, row_weights = &desired[z, y, 0], &importance[z, y, 0]
                        for x in range(width):
                            level, weight = row[x * skip], share * row_weights[x * weight_skip]
                            weights[x] += weight if level == level else 0
                            levels[x] += weight * level if level == level else 0
    weight_sums, level_sums = rebin(sums[0], shape), rebin(sums[1], shape)
    goals = np.empty((*shape, 2), np.float32)
    goals[..., 0] = 1 - level_sums / np.maximum(weight_sums, 1e-300)
    goals[..., 1] = weight_sums / (weight_sums.sum() or 1)
    return goals
