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
        """`goals` is [2, z, y, x]: the wanted probability of a miss, and the weight. Each row has
        LANES cells of no weight after it.

        `objective` is whether it is `at_least`, a slope and a margin. Under `at_least` the loss
        gains two small terms: the slope times the shortfall, so that the last of it is worth
        closing, and a reward of the margin for coverage beyond the level.
        """
        self.model, self.tries = model, 1
        self.objective.at_least, self.objective.slope, self.objective.margin = objective
        for axis in range(3):
            self.size[axis] = goals.shape[3 - axis] - (0 if axis else LANES)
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

    def show(self, const double[:, ::1] sensors):
        """Draw the sensors afresh."""
        with nogil:
            self.draw(sensors)

    def score(self, const double[:, ::1] sensors):
        """Draw the sensors afresh, and return the loss."""
        self.show(sensors)
        return self.total()

    def total(self):
        """Return the loss of the coverage as it stands."""
        cdef double total
        with nogil:
            total = self.whole_loss()
        return total

    cdef void copy_cells(self, SearchGrid other, Py_ssize_t x, Py_ssize_t y, Py_ssize_t z,
                         Py_ssize_t count) nogil:
        """Take a run of cells from a twin."""

    def adopt(self, SearchGrid other, const double[:, ::1] box):
        """Take a twin's coverage between two corners. Beyond them, this grid means nothing."""
        cdef Py_ssize_t y, z, x = self.cell(&box[0, 0], 0)
        with nogil:
            for z in range(self.cell(&box[0, 0], 2), self.cell(&box[1, 0], 2) + 1):
                for y in range(self.cell(&box[0, 0], 1), self.cell(&box[1, 0], 1) + 1):
                    self.copy_cells(other, x, y, z, self.cell(&box[1, 0], 0) + 1 - x)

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

    def losses(self, const double[:, ::1] sensors):
        """Draw the sensors afresh, and return what taking each away would add to the loss."""
        result = np.empty(sensors.shape[0])
        cdef double[::1] out = result
        cdef Sensor s, nobody
        cdef Py_ssize_t i
        with nogil:
            self.draw(sensors)
            for i in range(sensors.shape[0]):
                self.model.load(&s, &sensors[i, 0])
                nobody = s
                nobody.reach = 0
                out[i] = self.propose(&s, &nobody)
        return result
