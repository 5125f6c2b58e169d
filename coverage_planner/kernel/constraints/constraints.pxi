# The interface of a constraint, and the set of constraints that checks moves and repairs placements.

cdef enum:
    MAX_CHECKS = 8


cdef class ConstraintCheck:
    """The kernel's side of a constraint in solvers/constraints. One thread uses one instance.

    A slot is a movable sensor's row. `at` is that sensor's position and type, and `site` is the
    open site under it, or -1. A check that depends on other sensors keeps track of them.
    """

    cdef bint allows(self, Py_ssize_t slot, const double* at, Py_ssize_t site) nogil:
        """Return whether the sensor in `slot` may move here, while the others stay."""

    cdef void add(self, Py_ssize_t slot, const double* at, Py_ssize_t site) nogil:
        """Record that a sensor now stands here."""

    cdef void remove(self, Py_ssize_t slot) nogil:
        """Record that a sensor has left."""

    cdef void clear(self) nogil:
        """Remove every movable sensor."""


@cython.final
cdef class Constraints:
    """All the checks of a task. One thread uses one instance."""

    cdef SensorModel model
    cdef KdTree sites
    cdef tuple owned  # keeps the checks alive, since code without the GIL needs plain pointers
    cdef void* checks[MAX_CHECKS]
    cdef int count
    cdef double probe_step, spacing

    def __init__(self, SensorModel model, checks, KdTree sites, double probe_step):
        """`sites` holds the open sites, or is None. A repair tries points `probe_step` apart."""
        assert len(checks) <= MAX_CHECKS
        self.model, self.sites, self.probe_step = model, sites, probe_step
        self.owned, self.count = tuple(checks), len(checks)
        for i, check in enumerate(checks):
            self.checks[i] = <void*><ConstraintCheck?>check
            if isinstance(check, SpacingCheck):
                self.spacing = (<SpacingCheck>check).spacing

    cdef inline bint allows(self, Py_ssize_t slot, double* at) nogil:
        """Move a point onto the grid or the nearest site, and return whether every check passes."""
        cdef Py_ssize_t i, site = -1
        if self.sites is None:
            self.model.inset(at)
        else:
            site = self.sites.snap(at)
        for i in range(self.count):
            if not (<ConstraintCheck>self.checks[i]).allows(slot, at, site):
                return False
        return True

    cdef inline void add(self, Py_ssize_t slot, const double* at) nogil:
        cdef Py_ssize_t i, site = -1 if self.sites is None else self.sites.find(at, INFINITY)
        for i in range(self.count):
            (<ConstraintCheck>self.checks[i]).add(slot, at, site)

    cdef inline void remove(self, Py_ssize_t slot) nogil:
        cdef int i
        for i in range(self.count):
            (<ConstraintCheck>self.checks[i]).remove(slot)

    cdef void clear(self) nogil:
        cdef int i
        for i in range(self.count):
            (<ConstraintCheck>self.checks[i]).clear()

    cdef bint search_nearby(self, Py_ssize_t slot, double* at, int probes) nogil:
        """Move the point to the first allowed place on a spiral that grows to span the grid."""
        cdef double centre[3]
        cdef double radius = self.probe_step / 2, height = 0, across
        cdef double span = self.model.size[0] + self.model.size[1] + self.model.size[2]
        cdef double growth = pow(span / radius, 1.0 / probes)
        cdef int k
        memcpy(centre, at, sizeof(centre))
        for k in range(probes):
            if self.model.dims == 3:
                height = 2 * (k * PLASTIC - floor(k * PLASTIC)) - 1
            across = radius * sqrt(1 - height * height)
            if self.model.dims == 1:
                at[0] = centre[0] + (radius if k & 1 else -radius)
            else:
                at[0] = centre[0] + across * cos(k * GOLDEN_ANGLE)
                at[1] = centre[1] + across * sin(k * GOLDEN_ANGLE)
                at[2] = centre[2] + radius * height
            if self.allows(slot, at):
                return True
            radius *= growth
        return False

    cdef bint scan(self, Py_ssize_t slot, double* at, Py_ssize_t* cursor) nogil:
        """Move the point to the first allowed site or lattice point from `cursor` on."""
        cdef Py_ssize_t counts[3]
        cdef Py_ssize_t rest, total = 1
        cdef int axis
        for axis in range(self.model.dims):
            counts[axis] = <Py_ssize_t>(self.model.size[axis] / self.probe_step + 0.5)
            total *= counts[axis]
        while cursor[0] < (total if self.sites is None else self.sites.points.shape[0]):
            rest = cursor[0]
            cursor[0] += 1
            if self.sites is None:
                for axis in range(self.model.dims):
                    at[axis] = (rest % counts[axis] + 0.5) * self.probe_step
                    rest //= counts[axis]
            else:
                memcpy(at, &self.sites.points[rest, 0], 3 * sizeof(double))
            if self.allows(slot, at):
                return True
        return False

    def repair(self, double[:, ::1] sensors, int probes, bint exhaustive=False):
        """Move sensors that break a constraint to allowed places, and return which are now valid.

        Each tries `probes` points round it, and then, if `exhaustive`, every place there is. The
        repair ends at the first sensor that finds none.
        """
        result = np.empty(sensors.shape[0], bool)
        cdef uint8_t[::1] valid = result.view(np.uint8)
        cdef Py_ssize_t i, cursor = 0
        with nogil:
            self.clear()
            for i in range(sensors.shape[0]):
                valid[i] = self.allows(i, &sensors[i, 0])
                if valid[i]:
                    self.add(i, &sensors[i, 0])
            for i in range(sensors.shape[0]):
                if valid[i]:
                    continue
                valid[i] = (self.search_nearby(i, &sensors[i, 0], probes)
                            or (exhaustive and self.scan(i, &sensors[i, 0], &cursor)))
                if not valid[i]:
                    break
                self.add(i, &sensors[i, 0])
        return result

    def pack(self, double[:, ::1] sensors):
        """Place the sensors as tightly as one scan of the grid can, and return how many fit."""
        cdef Py_ssize_t count = 0, cursor = 0
        with nogil:
            self.clear()
            while count < sensors.shape[0] and self.scan(count, &sensors[count, 0], &cursor):
                self.add(count, &sensors[count, 0])
                count += 1
        return count
