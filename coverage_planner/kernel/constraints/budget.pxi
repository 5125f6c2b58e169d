# The sensors together cost no more than a limit.

@cython.final
cdef class BudgetCheck(ConstraintCheck):
    cdef const double[::1] type_costs
    cdef const double[::1] site_costs  # a 0 for no site, and then the cost of each open site
    cdef double[::1] paid              # for each slot
    cdef double limit, spent

    def __init__(self, double limit, type_costs, site_costs, Py_ssize_t slots):
        self.limit, self.type_costs, self.site_costs = limit, type_costs, np.append(0.0, site_costs)
        self.paid = np.zeros(slots + 1)

    cdef bint allows(self, Py_ssize_t slot, const double* at, Py_ssize_t site) nogil:
        return (self.spent - self.paid[slot] + self.site_costs[site + 1] + self.type_costs[<int>at[3]]
                <= self.limit)

    cdef void add(self, Py_ssize_t slot, const double* at, Py_ssize_t site) nogil:
        self.paid[slot] = self.site_costs[site + 1] + self.type_costs[<int>at[3]]
        self.spent += self.paid[slot]

    cdef void remove(self, Py_ssize_t slot) nogil:
        self.spent -= self.paid[slot]
        self.paid[slot] = 0

    cdef void clear(self) nogil:
        self.paid[:] = 0
        self.spent = 0
