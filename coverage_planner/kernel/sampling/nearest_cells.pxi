# The nearest marked cell to each cell of a grid, by Maurer's algorithm, one axis after another.
#
# SciPy's distance transform gives the same cells, but takes far longer to import than a plan takes.

cdef struct Candidate:
    int32_t cell[3]
    double aside2  # its squared distance from the line


cdef inline double gap2(const int32_t* cell, const Py_ssize_t* at, const double* sides,
                        int skipped) nogil:
    cdef double total = 0
    cdef int axis
    for axis in range(3):
        if axis != skipped:
            total += square((cell[axis] - at[axis]) * sides[axis])
    return total


cdef void nearest_along(int32_t* line, Py_ssize_t stride, Py_ssize_t length, Py_ssize_t* at,
                        int axis, const double* sides, Candidate* kept) nogil:
    """Give each cell of a line the nearest of the cells that any of them holds."""
    cdef Py_ssize_t i, count = 0, k = 0
    cdef double a, b
    cdef Candidate new
    for i in range(length):
        if line[i * stride] < 0:
            continue
        memcpy(new.cell, line + i * stride, sizeof(new.cell))
        new.aside2 = gap2(new.cell, at, sides, axis)
        # A candidate goes if its two neighbours are nearer everywhere on the line.
        while count >= 2:
            a = (kept[count - 1].cell[axis] - kept[count - 2].cell[axis]) * sides[axis]
            b = (new.cell[axis] - kept[count - 1].cell[axis]) * sides[axis]
            if ((a + b) * kept[count - 1].aside2 - b * kept[count - 2].aside2 - a * new.aside2
                    - a * b * (a + b) <= 0):
                break
            count -= 1
        kept[count] = new
        count += 1
    for i in range(length if count else 0):
        at[axis] = i
        while k + 1 < count and (gap2(kept[k].cell, at, sides, -1)
                                 > gap2(kept[k + 1].cell, at, sides, -1)):
            k += 1
        memcpy(line + i * stride, kept[k].cell, sizeof(new.cell))


def nearest_cells(marked, const double[::1] sides):
    """Return the z, y and x of the nearest marked cell, as [z, y, x, 3]. Cells have `sides`."""
    result = np.full((*marked.shape, 3), -1, np.int32)
    result[marked] = np.argwhere(marked)
    cdef int32_t[:, :, :, ::1] out = result
    cdef Candidate* kept = <Candidate*>allocated(max(marked.shape) * sizeof(Candidate))
    cdef Py_ssize_t at[3]
    cdef Py_ssize_t i, j
    cdef int axis, first, second
    with nogil:
        for axis in range(3):
            first, second = axis == 0, 2 - (axis == 2)
            for i in range(out.shape[first] if out.shape[axis] > 1 else 0):
                for j in range(out.shape[second]):
                    at[axis], at[first], at[second] = 0, i, j
                    nearest_along(&out[at[0], at[1], at[2], 0], out.strides[axis] // 4,
                                  out.shape[axis], at, axis, &sides[0], kept)
    PyMem_Free(kept)
    return result
