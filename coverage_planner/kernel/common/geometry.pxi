# The sensor as the kernel sees it, and conversions between grids.

cdef enum:
    COLUMNS = 5  # the length of a sensor's row

cdef struct Sensor:
    double at[COLUMNS]  # its row: x, y, z, type index and heading
    double radius  # the greatest distance at which it detects
    double effective_range  # the radius of a disc that detects as much
    double detection
    double min_cosine  # the cosine of half its field of view, or below -1 if it sees all round
    Py_ssize_t site      # the listed site whose footprint it has, or -1
    int type_index
    bint fades

# Targets stay this far inside their cell, so that rounding on the way to world coordinates
# and back never changes the cell that they read or the mask cell that they stand on.
cdef double INSET = 1e-4
# A point on the border of two cells of another grid belongs to the second, in spite of rounding.
cdef double NUDGE = 1e-6
cdef double FAR = 1e30
cdef double TAU = 6.283185307179586
# Multiples of these two spread points evenly.
cdef double GOLDEN_ANGLE = 2.399963229728653
cdef double PLASTIC = 0.7548776662466927


cdef struct Plane:
    # An affine map from the problem's cells to those of a 2D field, which are `scale` times finer.
    double u[3]
    double v[3]
    double scale


cdef Plane plane_of(affine, double scale) except *:
    cdef Plane plane
    for k in range(3):
        plane.u[k], plane.v[k] = affine[0, k], affine[1, k]
    plane.scale = scale
    return plane


cdef inline double across(const Plane* plane, double x, double y) nogil:
    return plane.u[0] * x + plane.u[1] * y + plane.u[2]


cdef inline double along(const Plane* plane, double x, double y) nogil:
    return plane.v[0] * x + plane.v[1] * y + plane.v[2]


cdef inline Py_ssize_t first_centre(double start, Py_ssize_t size) nogil:
    """Return the first cell whose centre is at or past `start`."""
    start = clamp(start - 0.5, 0, size)
    return <Py_ssize_t>start + (<Py_ssize_t>start < start)


cdef inline Py_ssize_t past_centres(double end, Py_ssize_t size) nogil:
    return <Py_ssize_t>clamp(end + 0.5, 0, size)


cdef void* allocated(Py_ssize_t size) except NULL:
    """Return memory for `PyMem_Free`. Making NumPy arrays instead would slow small plans."""
    cdef void* memory = PyMem_Malloc(size)
    if memory == NULL:
        raise MemoryError
    return memory


@cython.final
cdef class FieldRows:
    """Gives each row of a [z, y, x] field as contiguous memory, even if the field is constant."""

    cdef const double[:, :, :] values
    cdef const char* first
    cdef Py_ssize_t y_step, z_step
    cdef double* repeated

    def __init__(self, values, Py_ssize_t width):
        """`values` may be None for a field of ones."""
        cdef Py_ssize_t x
        if values is not None and any(values.strides):
            self.values = values if values.strides[2] == 8 else np.ascontiguousarray(values)
            self.first = <const char*>&self.values[0, 0, 0]
            self.z_step, self.y_step = self.values.strides[0], self.values.strides[1]
            return
        cdef double value = 1 if values is None else values[0, 0, 0]
        self.repeated = <double*>allocated(width * sizeof(double))
        for x in range(width):
            self.repeated[x] = value
        self.first = <const char*>self.repeated

    def __dealloc__(self):
        PyMem_Free(self.repeated)

    cdef inline const double* row(self, Py_ssize_t y, Py_ssize_t z) nogil:
        return <const double*>(self.first + z * self.z_step + y * self.y_step)
