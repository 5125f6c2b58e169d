# Simulated annealing that moves one sensor at a time.

cdef enum:
    # An anchor is where a sensor was in the previous plan: its row there, then its range, and the
    # full price of moving it.
    RANGE = COLUMNS
    PRICE = COLUMNS + 1
    GAP_POINTS = 6  # how many points a jump to a gap chooses from


cdef struct Opposite:
    # The opposite of a sensor's last local move, which is tried next if the sensor has stayed.
    double from_x  # where the sensor was, or NaN once the opposite has been tried
    double offset[3]
    double turn


cdef inline double move_price(const double* at, const double* anchor) nogil:
    """Return the price of being away from an anchor.

    Half is due for any move, so that a target either stays or moves for a clear gain. The other
    half grows over one range, or over a turn of one radian.
    """
    cdef double away
    if anchor[PRICE] == 0:
        return 0
    away = sqrt(distance2(at, anchor))
    if at[4] != anchor[4]:
        away += 2 * anchor[RANGE] * fabs(sin((at[4] - anchor[4]) / 2))
    return 0 if away < 2 * INSET else anchor[PRICE] * (0.5 + 0.5 * min(away / anchor[RANGE], 1))


def moving_cost(const double[:, ::1] sensors, const double[:, ::1] anchors):
    """Return the sum of the prices that the sensors pay for being away from their anchors."""
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(sensors.shape[0]):
        total += move_price(&sensors[i, 0], &anchors[i, 0])
    return total


cdef class Annealer:
    """One stage of annealing, which moves `sensors` in place and can be run in slices."""

    cdef SearchGrid grid
    cdef Constraints constraints
    cdef SensorModel model
    cdef KdTree lattice
    cdef double[:, ::1] sensors
    cdef const double[:, ::1] anchors
    cdef const int32_t[::1] movable
    cdef double[::1] loss_scales
    cdef uint8_t[::1] storage
    cdef Sensor* placed  # the rows of `sensors`, with their range and detection
    cdef Opposite* opposites  # one for each row, if the stage's moves are paired
    cdef uint64_t state
    cdef double temperature, cooling, step, step_decay, jumps, lattice_spacing
    cdef bint discrete, paired, always_snap, penalising, bounded
    cdef double low[3]
    cdef double high[3]
    cdef readonly Py_ssize_t sweeps_left
    cdef Py_ssize_t turn, count

    def __init__(self, SearchGrid grid, Constraints constraints, sensors, anchors, movable,
                 uint64_t seed, stage, snapping=(0, None, False), bounds=None):
        """Prepare a `Stage` for the `movable` rows. `snapping` is from `Search.snapping`.

        With `bounds`, moves end between those two corners, and the grid must already hold the
        sensors.
        """
        self.grid, self.constraints, self.model = grid, constraints, grid.model
        self.anchors, self.movable, self.state = anchors, movable, seed
        self.sweeps_left = (max(<Py_ssize_t>ceil(stage.sweeps), 1) - 1) // grid.tries + 1
        self.temperature, self.step, self.jumps = stage.temperature[0], stage.step[0], stage.jumps
        self.cooling = (stage.temperature[1] / stage.temperature[0]) ** (1.0 / self.sweeps_left)
        self.step_decay = (stage.step[1] / stage.step[0]) ** (1.0 / self.sweeps_left)
        self.lattice_spacing, self.lattice, self.always_snap = snapping
        self.discrete = (self.lattice_spacing > 0 or self.lattice is not None
                         or constraints.sites is not None)
        self.paired, self.bounded = stage.paired, bounds is not None
        for axis in range(3):
            self.low[axis] = bounds[0, axis] if self.bounded else 0
            self.high[axis] = bounds[1, axis] if self.bounded else self.model.size[axis]
        self.load(sensors, len(sensors))

    cdef load(self, sensors, Py_ssize_t count):
        """Put the first `count` rows on the grid, and register them with the constraints."""
        cdef Py_ssize_t i
        self.sensors, self.count = sensors, count
        self.loss_scales = np.zeros(len(sensors))
        if not self.bounded:
            self.grid.set_sensors(sensors[:count])
        self.storage = np.empty(len(sensors) * (sizeof(Sensor) + sizeof(Opposite)), np.uint8)
        self.placed = <Sensor*>&self.storage[0]
        self.opposites = <Opposite*>(self.placed + self.sensors.shape[0])
        with nogil:
            for i in range(self.sensors.shape[0]):
                self.opposites[i].from_x = NAN
            self.constraints.clear()
            for i in range(count):
                self.constraints.add(i, &self.sensors[i, 0])
                self.model.load(&self.placed[i], &self.sensors[i, 0])
                self.loss_scales[i] = NAN  # It is computed at the sensor's first move.

    @property
    def result(self):
        return self.sensors.base[: self.count].copy()

    cdef inline double uniform(self) nogil:
        return random_share(&self.state)

    cdef inline const double* any_sensor(self) nogil:
        return &self.sensors[<Py_ssize_t>(self.uniform() * self.count), 0]

    cdef inline void scatter(self, double* at, const double* around, double radius) nogil:
        cdef int axis
        for axis in range(3):
            at[axis] = around[axis]
        for axis in range(self.model.dims):
            at[axis] += radius * (2 * self.uniform() - 1)

    cdef inline void find_gap(self, double* at, double radius) nogil:
        """Set `at` to the least covered of a few random points, near sensors or anywhere."""
        cdef double points[GAP_POINTS][3]
        cdef float deficit, most = -INFINITY
        cdef int k, axis, best = 0
        for k in range(GAP_POINTS):
            self.scatter(points[k], self.any_sensor(), radius)
            for axis in range(self.model.dims if k & 1 else 0):
                points[k][axis] = self.low[axis] + self.uniform() * (self.high[axis] - self.low[axis])
        for k in range(GAP_POINTS):
            for axis in range(3):
                points[k][axis] = clamp(points[k][axis], self.low[axis], self.high[axis])
        for k in range(GAP_POINTS):
            deficit = self.grid.deficit(points[k])
            best += (k - best) * (deficit > most)
            most = max(most, deficit)
        memcpy(at, points[best], 3 * sizeof(double))
        self.model.inset(at)

    cdef void aim_at_gap(self, Sensor* s) nogil:
        """Move to a place that lacks coverage."""
        cdef double at[3]
        cdef double back
        if not (self.penalising or self.grid.sparse):
            self.find_gap(s.at, 3 * s.effective_range)
        elif self.grid.short_cell(at, self.uniform()):
            self.scatter(s.at, at, s.effective_range if s.min_cosine < -1 else 0)
        if s.min_cosine >= -1:
            # A sector is placed back from the point, and faces it.
            s.at[4] = TAU * self.uniform()
            back = s.effective_range * self.uniform()
            direction_of(s.at[4], at)
            s.at[0] -= back * at[0]
            s.at[1] -= back * at[1]

    cdef void aim_at_cluster(self, Sensor* s) nogil:
        """Move next to the more covered of two other sensors, where a spare does least harm."""
        cdef const double* first = self.any_sensor()
        cdef const double* second = self.any_sensor()
        if self.grid.log_miss_at(second) > self.grid.log_miss_at(first):
            first = second
        self.scatter(s.at, first, 2 * self.constraints.spacing)
        if self.constraints.sites is not None:
            self.scatter(s.at, s.at, s.effective_range)
        if s.min_cosine >= -1:
            s.at[4] = TAU * self.uniform()

    cdef inline bint accepts(self, Py_ssize_t i, double delta) nogil:
        cdef double temperature = self.temperature * self.loss_scales[i], chance
        if delta <= 0 or not delta < 12 * temperature:
            return delta <= 0
        # The first test saves most logarithms, since -log(u) is at most (1 - u) / u.
        chance = self.uniform()
        return delta * chance < temperature * (1 - chance) and delta < -temperature * log(chance)

    cdef inline double delta(self, Py_ssize_t i, const Sensor* old, Sensor* new) nogil:
        """Propose a move to the search grid, and return what it adds to the loss and the prices."""
        self.model.read(new)
        return (self.grid.propose(old, new) + move_price(new.at, &self.anchors[i, 0])
                - move_price(old.at, &self.anchors[i, 0]))

    cdef inline void move_to(self, Py_ssize_t i, const Sensor* s) nogil:
        self.placed[i] = s[0]
        memcpy(&self.sensors[i, 0], s.at, COLUMNS * sizeof(double))
        self.constraints.remove(i)
        self.constraints.add(i, s.at)

    cdef void try_swap(self, Py_ssize_t i) nogil:
        """Try exchanging the places of sensor i and a random sensor of another type."""
        cdef Py_ssize_t j = self.movable[<Py_ssize_t>(self.uniform() * self.movable.shape[0])]
        cdef Sensor mine = self.placed[i], theirs = self.placed[j], mine_moved, theirs_moved
        if j >= self.count or mine.type_index == theirs.type_index or not (
            self.model.supports(mine.at, theirs.type_index)
            and self.model.supports(theirs.at, mine.type_index)
        ):
            return
        mine_moved, theirs_moved = theirs, mine
        mine_moved.at[3], theirs_moved.at[3] = mine.type_index, theirs.type_index
        cdef double delta = self.delta(i, &mine, &mine_moved)
        self.grid.commit()
        if self.accepts(i, delta + self.delta(j, &theirs, &theirs_moved)):
            self.move_to(i, &mine_moved)
            self.move_to(j, &theirs_moved)
        else:
            self.grid.propose(&mine_moved, &mine)
        self.grid.commit()

    cdef inline bint snap_to_allowed(self, Py_ssize_t i, double* at) nogil:
        """Snap the end of a move to any lattice, and return whether sensor i is allowed there."""
        cdef int axis
        if self.always_snap:
            self.lattice.snap(at)
        elif self.lattice_spacing:
            self.model.inset(at)
            for axis in range(self.model.dims):
                # The offset keeps sight lines to cell centres from running through corners.
                at[axis] = self.lattice_spacing * (
                    <Py_ssize_t>(at[axis] / self.lattice_spacing) + 0.513 + 0.016 * axis)
        if self.constraints.allows(i, at):
            return True
        if self.lattice is None or self.always_snap:
            return False
        self.lattice.snap(at)
        return self.constraints.allows(i, at)

    cdef inline bint local_move(self, Py_ssize_t i, const Sensor* old, Sensor* new) nogil:
        """Propose a short move or turn. Where one was for the worse, its opposite often gains."""
        cdef Opposite* opposite = self.opposites + i
        cdef int axis
        if opposite.from_x == old.at[0]:
            opposite.from_x = NAN
            for axis in range(3):
                new.at[axis] += opposite.offset[axis]
            new.at[4] += opposite.turn
            return self.snap_to_allowed(i, new.at) and (
                opposite.turn != 0 or distance2(old.at, new.at) > square(3 * INSET))
        cdef bint pivots = self.paired and old.min_cosine >= -1 and not self.discrete
        cdef bint moves = self.pivot(i, old, new) if pivots else self.random_move(i, old, new)
        if self.paired:
            opposite.from_x, opposite.turn = old.at[0], old.at[4] - new.at[4]
            for axis in range(3):
                opposite.offset[axis] = old.at[axis] - new.at[axis]
        return moves

    cdef inline double reach(self, const Sensor* s) nogil:
        return min(s.effective_range, self.model.size[0] + self.model.size[1])

    cdef bint pivot(self, Py_ssize_t i, const Sensor* old, Sensor* new) nogil:
        """Turn a sector about its centroid, so that it keeps most of its cells, and shift it."""
        cdef double before[2]
        cdef double after[2]
        cdef double centroid = self.reach(old) * (1 + old.min_cosine) / 3
        cdef double most = TAU / 2 if self.uniform() < 0.3 else 0.9 * self.step * self.uniform()
        cdef int axis
        new.at[4] += most * (2 * self.uniform() - 1)
        direction_of(old.at[4], before)
        direction_of(new.at[4], after)
        for axis in range(2):
            new.at[axis] += centroid * (before[axis] - after[axis])
        self.scatter(new.at, new.at, 0.4 * self.step * self.uniform() * self.reach(old))
        return self.snap_to_allowed(i, new.at)

    cdef inline bint random_move(self, Py_ssize_t i, const Sensor* old, Sensor* new) nogil:
        """Move or turn at random. On a lattice, the move grows until it leaves its point."""
        cdef double radius
        cdef int attempt
        if old.min_cosine >= -1 and self.uniform() < 0.7:
            radius = TAU / 2 if self.uniform() < 0.2 else 1.5 * self.step * self.uniform()
            new.at[4] += radius * (2 * self.uniform() - 1)
            if self.uniform() < 0.5:
                return True
        radius = self.step * (0.5 if self.paired and not self.discrete else self.uniform()) * self.reach(old)
        for attempt in range(8 if self.discrete else 1):
            self.scatter(new.at, old.at, radius + self.lattice_spacing)
            if not self.snap_to_allowed(i, new.at):
                return False
            if distance2(old.at, new.at) > square(3 * INSET):  # A shorter move would pay no price.
                return True
            radius = 2 * radius + 0.1 * self.step * old.effective_range
        return False

    cdef inline bint in_bounds(self, const double* at) nogil:
        cdef int axis
        for axis in range(self.model.dims if self.bounded else 0):
            if not self.low[axis] <= at[axis] <= self.high[axis]:
                return False
        return True

    cdef void try_move(self, Py_ssize_t i) nogil:
        """Propose one move for sensor i, and accept or reject it."""
        cdef const Sensor* old = &self.placed[i]
        cdef Sensor new = old[0]
        cdef const double* anchor = &self.anchors[i, 0]
        cdef double choice = self.uniform()
        cdef bint jump = choice < self.jumps, moves
        if self.loss_scales[i] != self.loss_scales[i]:
            self.loss_scales[i] = self.grid.loss_scale(old)
        if choice < 0.2 * self.jumps and self.model.factors.shape[0] > 1:
            self.try_swap(i)
            return
        if jump:
            if choice < (0.9 if self.discrete else 0.5) * self.jumps:
                self.aim_at_gap(&new)
            else:
                self.aim_at_cluster(&new)
            moves = self.snap_to_allowed(i, new.at)
        elif choice > 0.85 and anchor[PRICE] > 0:
            memcpy(new.at, anchor, 3 * sizeof(double))
            new.at[4] = anchor[4]
            moves = self.constraints.allows(i, new.at)
        else:
            moves = self.local_move(i, old, &new)
        if not (moves and self.in_bounds(new.at) and memcmp(old.at, new.at, sizeof(old.at))):
            return
        if self.accepts(i, self.delta(i, old, &new)):
            self.grid.commit()
            self.move_to(i, &new)
            if jump:
                self.loss_scales[i] = self.grid.loss_scale(&new)

    def run(self, Py_ssize_t work):
        """Continue until the stage ends or about `work` cells have been scored."""
        cdef int attempt
        with nogil:
            while self.sweeps_left and work > 0:
                self.grid.work = 0
                if not self.turn:
                    self.grid.set_temperature(self.temperature)
                for attempt in range(self.grid.tries):
                    self.try_move(self.movable[self.turn])
                work -= 100 * self.grid.tries + self.grid.work
                self.turn += 1
                if self.turn == self.movable.shape[0]:
                    self.turn = 0
                    self.sweeps_left -= 1
                    self.temperature *= self.cooling
                    self.step *= self.step_decay

    def run_with_penalties(self, Py_ssize_t work):
        """Anneal at one temperature, adding weight to the cells below their level at each sweep.

        Stop when there are none or `work` is done, and return how many there are.
        """
        cdef Py_ssize_t turn, short = 1
        cdef int attempt
        self.penalising, self.grid.work = True, 0
        with nogil:
            while self.grid.work < work and self.sweeps_left:
                short = self.grid.penalise_short_cells()
                if not short:
                    break
                for turn in range(self.movable.shape[0]):
                    for attempt in range(self.grid.tries):
                        self.try_move(self.movable[turn])
                self.grid.work = self.grid.work + 100 * self.grid.tries * self.count
                self.sweeps_left -= 1
        return short

    def choose(self, const double[:, :, ::1] rows):
        """Move each movable sensor in turn to the best of its candidate `rows`, if that gains."""
        cdef Py_ssize_t i, j, k
        cdef Sensor new
        cdef bint turn
        with nogil:
            for j in range(rows.shape[0]):
                i = self.movable[j]
                for k in range(rows.shape[1]):
                    memcpy(new.at, &rows[j, k, 0], COLUMNS * sizeof(double))
                    turn = distance2(new.at, self.placed[i].at) == 0
                    if ((turn or self.snap_to_allowed(i, new.at))
                            and self.delta(i, &self.placed[i], &new) < 0):
                        self.grid.commit()
                        self.move_to(i, &new)
