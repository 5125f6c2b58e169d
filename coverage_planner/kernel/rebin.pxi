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
