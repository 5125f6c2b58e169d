# Coverage on a search grid, kept up to date one moved sensor at a time.

cdef class SearchGrid:
    """The loss of a placement, as every search sees it. One thread uses one instance."""

    cdef SensorModel model
    cdef Objective objective
    cdef int size[3]
    cdef double scale[3]  # search cells a cell of the problem
    cdef double pitch[3]  # its inverse
    cdef readonly int tries  # how many moves in a row to offer one sensor
    cdef Py_ssize_t work  # cells scored

    def __init__(self, SensorModel model, goals, objective):
        """`goals` is [z, y, x, 2]: the wanted probability of a miss, and the weight.

        `objective` is whether it is `at_least`, a slope and a margin. Under `at_least` the loss
        gains two small terms: the slope times the shortfall, so that the last of it is worth
        closing, and a reward of the margin for coverage beyond the level.
        """
        self.model, self.tries = model, 1
        self.objective.at_least, self.objective.slope, self.objective.margin = objective
        for axis in range(3):
            self.size[axis] = goals.shape[2 - axis]
            self.scale[axis] = <double>self.size[axis] / model.size[axis]
            self.pitch[axis] = 1 / self.scale[axis]

    cdef inline int edge(self, double at, int axis) nogil:
        """How many cell centres lie below a coordinate."""
        return <int>clamp(at * self.scale[axis] + 0.5, 0, self.size[axis])

    cdef inline int cell(self, const double* at, int axis) nogil:
        return <int>clamp(at[axis] * self.scale[axis], 0, self.size[axis] - 1)

    cdef void draw(self, const double[:, ::1] sensors) nogil:
        """Set the coverage to that of the deployed sensors and these."""

    cdef double whole_loss(self) nogil:
        """The loss of the coverage as it stands."""

    cdef double propose(self, const Sensor* old, const Sensor* new) nogil:
        """What a move would add to the loss. A sensor with no reach stands for none."""

    cdef void commit(self) nogil:
        """Make the move that was last proposed."""

    cdef float want(self, const double* at) nogil:
        """How far the coverage at a point falls short, by weight."""

    cdef uint32_t depth_at(self, const double* at) nogil:
        """A number that grows with the coverage at a point."""

    cdef double stake(self, const Sensor* s) nogil:
        """The loss that is at stake when this sensor is misplaced: the unit of heat and prices."""

    cdef Py_ssize_t press(self) nogil:
        """Add weight to every cell that is short of its level, and return how many are."""
        return 0

    cdef bint short_cell(self, double* at, double choice) nogil:
        """Go to one of the cells that `press` found, by a choice from 0 to 1, if there are any."""
        return False

    def score(self, const double[:, ::1] sensors):
        """Draw the sensors afresh, and return the loss."""
        with nogil:
            self.draw(sensors)
        return self.total()

    def total(self):
        """Return the loss of the coverage as it stands."""
        cdef double total
        with nogil:
            total = self.whole_loss()
        return total

    def stakes(self, const double[:, ::1] sensors):
        """Draw the sensors afresh, and return the stake of each."""
        result = np.empty(sensors.shape[0])
        cdef double[::1] out = result
        cdef Sensor s
        cdef Py_ssize_t i
        with nogil:
            self.draw(sensors)
            for i in range(sensors.shape[0]):
                self.model.load(&s, &sensors[i, 0])
                out[i] = self.stake(&s)
        return result
