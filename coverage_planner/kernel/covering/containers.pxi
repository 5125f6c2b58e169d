# What the searches over a sparse matrix share.

@cython.final
cdef class Sparse:
    """The arrays of a compressed sparse matrix."""

    cdef const int64_t[::1] starts
    cdef const int32_t[::1] indices
    cdef const double[::1] values

    def __init__(self, matrix):
        self.starts = matrix.indptr.astype(np.int64)
        self.indices = matrix.indices.astype(np.int32)
        self.values = matrix.data.astype(float)


@cython.final
cdef class Subset:
    """Some of the numbers below a limit, in no order. Each change takes constant time."""

    cdef int32_t[::1] members, places
    cdef Py_ssize_t size

    def __init__(self, Py_ssize_t limit):
        self.members = np.empty(limit, np.int32)
        self.places = np.full(limit, -1, np.int32)

    cdef inline bint has(self, Py_ssize_t number) nogil:
        return self.places[number] >= 0

    cdef inline void toggle(self, Py_ssize_t number) nogil:
        cdef int32_t place = self.places[number]
        if place < 0:
            self.members[self.size], self.places[number] = number, self.size
            self.size += 1
        else:
            self.size -= 1
            self.members[place] = self.members[self.size]
            self.places[self.members[place]] = place
            self.places[number] = -1


cdef inline Py_ssize_t random_below(uint64_t* state, Py_ssize_t limit) nogil:
    state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return ((state[0] >> 32) * <uint64_t>limit) >> 32
