# A listed site takes one sensor.

@cython.final
cdef class SiteCheck(ConstraintCheck):
    cdef SensorModel model
    cdef int32_t[::1] slot_on  # for each site, or -1
    cdef int32_t[::1] site_of  # for each slot

    def __init__(self, SensorModel model, Py_ssize_t sites, Py_ssize_t slots):
        self.model = model
        self.slot_on, self.site_of = np.empty(sites + 1, np.int32), np.zeros(slots + 1, np.int32)

    cdef bint allows(self, Py_ssize_t slot, const double* at, Py_ssize_t site) nogil:
        return (site >= 0 and (self.slot_on[site] < 0 or self.slot_on[site] == slot)
                and self.model.supports(at, <int>at[3]))

    cdef void add(self, Py_ssize_t slot, const double* at, Py_ssize_t site) nogil:
        self.site_of[slot], self.slot_on[site] = site, slot

    cdef void remove(self, Py_ssize_t slot) nogil:
        # In a swap, the other sensor has already taken the site.
        if self.slot_on[self.site_of[slot]] == slot:
            self.slot_on[self.site_of[slot]] = -1

    cdef void clear(self) nogil:
        self.slot_on[:] = -1
