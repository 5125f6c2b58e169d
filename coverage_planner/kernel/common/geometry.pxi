# A sensor, and the grids that it stands on.

cdef enum:
    COLUMNS = 5  # of a sensor's row

cdef struct Sensor:
    double at[COLUMNS]  # its row: x, y, z, kind and heading
    double reach        # how far it detects
    double effective    # the radius of a disc that detects as much
    double detection
    double least_cosine  # of the angle from its heading to what it detects; below -1 if all round
    Py_ssize_t site      # the listed site whose footprint it has, or -1
    int kind
    bint fades

# Targets stay this far inside their cell, so that rounding on the way to world coordinates
# and back never changes the cell that they read or the mask cell that they stand on.
cdef double INSET = 1e-4
# A point on the border of two cells of another grid is in the second, whichever way rounding fell.
cdef double NUDGE = 1e-6
cdef double FAR = 1e30
cdef double TURN = 6.283185307179586


cdef struct Plane:
    # The map from the problem's cells to those of a flat field, of which `scale` make one.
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
    """The first cell whose centre is at or past `start`."""
    start = clamp(start - 0.5, 0, size)
    return <Py_ssize_t>start + (<Py_ssize_t>start < start)


cdef inline Py_ssize_t past_centres(double end, Py_ssize_t size) nogil:
    return <Py_ssize_t>clamp(end + 0.5, 0, size)


cdef void* allocated(Py_ssize_t size) except NULL:
    """Memory for `PyMem_Free`. A small plan would feel the making of arrays and their views."""
    cdef void* memory = PyMem_Malloc(size)
    if memory == NULL:
        raise MemoryError
    return memory


@cython.final
cdef class FieldRows:
    """The rows of a [z, y, x] field, each in one piece even if the field repeats one number."""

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
