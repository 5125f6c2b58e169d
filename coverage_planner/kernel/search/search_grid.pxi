# The interface of a search grid, which keeps the coverage up to date as single sensors move.

# A wide step guides a hot search from afar, and a narrow one is true to the objective.
cdef double WIDTH_PER_TEMPERATURE = 4, MIN_WIDTH = 0.002, MAX_WIDTH = 0.25


cdef class SearchGrid:
    """The loss of a placement, as every search sees it. One thread uses one instance."""

    cdef SensorModel model
    cdef Objective objective
    cdef int size[3]
    cdef double scale[3]  # search cells to one cell of the problem
    cdef double cell_size[3]  # the inverse of that
    cdef readonly int tries  # how many moves in a row to try for one sensor
    cdef Py_ssize_t work  # the number of cells scored
    cdef bint sparse  # whether the demand is at a few places, which only `short_cell` finds
    cdef bint stepped  # whether the loss has a `smooth_step`

    def __init__(self, SensorModel model, goals, objective):
        """`goals` is [2, z, y, x]: the wanted probability of a miss, and the weight. Each row has
        LANES cells of no weight after it.

        `objective` is the objective's name and its two `search_terms`. If the loss has a step, the
        step's width follows, which holds until a temperature is set.
        """
        self.model, self.tries = model, 1
        name, self.objective.terms[0], self.objective.terms[1] = objective[:3]
        self.stepped = len(objective) > 3
        self.objective.width = objective[3] if self.stepped else MIN_WIDTH
        self.objective.index = objective_index(name)
        for axis in range(3):
            self.size[axis] = goals.shape[3 - axis] - (0 if axis else LANES)
            self.scale[axis] = <double>self.size[axis] / model.size[axis]
            self.cell_size[axis] = 1 / self.scale[axis]

    cdef inline int edge(self, double at, int axis) nogil:
        """Return how many cell centres lie below a coordinate."""
        return <int>clamp(at * self.scale[axis] + 0.5, 0, self.size[axis])

    cdef inline int cell(self, const double* at, int axis) nogil:
        return <int>clamp(at[axis] * self.scale[axis], 0, self.size[axis] - 1)

    cdef void set_temperature(self, double temperature) nogil:
        """Narrow the steps of the loss to suit a temperature. The total loss changes with them."""
        if self.stepped:
            self.objective.width = clamp(WIDTH_PER_TEMPERATURE * temperature, MIN_WIDTH, MAX_WIDTH)
            self.loss_changed()

    cdef void loss_changed(self) nogil:
        """Forget whatever was computed from the loss of a cell."""

    cdef void rebuild(self, const double[:, ::1] sensors) nogil:
        """Set the coverage to that of the deployed sensors and these."""

    cdef double total_loss(self) nogil:
        """Return the loss of the current coverage."""

    cdef double propose(self, const Sensor* old, const Sensor* new) nogil:
        """Return what a move would add to the loss. A sensor of radius 0 stands for no sensor."""

    cdef void commit(self) nogil:
        """Make the move that was last proposed."""

    cdef float deficit(self, const double* at) nogil:
        """Return the weighted shortfall at a point."""

    cdef uint32_t log_miss_at(self, const double* at) nogil:
        """Return a number that grows with the coverage at a point."""

    cdef double loss_scale(self, const Sensor* s) nogil:
        """Return the squared coverage that a sensor adds: the unit of temperature and prices."""

    cdef Py_ssize_t penalise_short_cells(self) nogil:
        """Add weight to every cell that is below its level, and return how many there are."""
        return 0

    cdef bint short_cell(self, double* at, double choice) nogil:
        """Set `at` to one of those cells, picked by a `choice` from 0 to 1, if there are any."""
        return False

    def set_sensors(self, const double[:, ::1] sensors):
        """Set the coverage to that of the deployed sensors and these."""
        with nogil:
            self.rebuild(sensors)

    def score(self, const double[:, ::1] sensors):
        """Set the sensors, and return the loss."""
        self.set_sensors(sensors)
        return self.total()

    def total(self):
        """Return the loss of the current coverage."""
        cdef double total
        with nogil:
            total = self.total_loss()
        return total

    cdef void copy_cells(self, SearchGrid other, Py_ssize_t x, Py_ssize_t y, Py_ssize_t z,
                         Py_ssize_t count) nogil:
        """Copy a run of cells from another grid of the same class and shape."""

    def copy_from(self, SearchGrid other, const double[:, ::1] box):
        """Copy another grid's coverage between two corners. Outside them, this grid is invalid."""
        cdef Py_ssize_t y, z, x = self.cell(&box[0, 0], 0)
        with nogil:
            for z in range(self.cell(&box[0, 0], 2), self.cell(&box[1, 0], 2) + 1):
                for y in range(self.cell(&box[0, 0], 1), self.cell(&box[1, 0], 1) + 1):
                    self.copy_cells(other, x, y, z, self.cell(&box[1, 0], 0) + 1 - x)

    def losses(self, const double[:, ::1] sensors, bint scales=False):
        """Set the sensors, and return what removing each adds to the loss, or each loss scale."""
        result = np.empty(sensors.shape[0])
        cdef double[::1] out = result
        cdef Sensor s, absent
        cdef Py_ssize_t i
        with nogil:
            self.rebuild(sensors)
            for i in range(sensors.shape[0]):
                self.model.load(&s, &sensors[i, 0])
                absent = s
                absent.radius = 0
                out[i] = self.loss_scale(&s) if scales else self.propose(&s, &absent)
        return result

    def loss_scales(self, sensors):
        return self.losses(sensors, True)
