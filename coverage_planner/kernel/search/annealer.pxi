# Simulated annealing, one sensor a move.

cdef enum:
    # A home is a sensor's row and these: the range there, and the full price of leaving.
    RANGE = COLUMNS
    PRICE = COLUMNS + 1


cdef inline double move_price(const double* at, const double* home) nogil:
    """What leaving home costs.

    Half is due for any move, so that a target either stays or moves for a good gain.
    The rest grows over one range, or over a turn of one radian.
    """
    cdef double away
    if home[PRICE] == 0:
        return 0
    away = sqrt(distance2(at, home))
    if at[4] != home[4]:
        away += 2 * home[RANGE] * fabs(sin((at[4] - home[4]) / 2))
    return 0 if away < 2 * INSET else home[PRICE] * (0.5 + 0.5 * min(away / home[RANGE], 1))


def moving_cost(const double[:, ::1] sensors, const double[:, ::1] homes):
    """Return the sum of the prices that the sensors pay for not being at home."""
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(sensors.shape[0]):
        total += move_price(&sensors[i, 0], &homes[i, 0])
    return total


cdef class Annealer:
    """One stage of cooling, which moves `sensors` in place. It can stop and go on."""

    cdef SearchGrid grid
    cdef Limits limits
    cdef SensorModel model
    cdef Places places
    cdef double[:, ::1] sensors
    cdef const double[:, ::1] homes
    cdef const int32_t[::1] movable
    cdef double[::1] stakes
    cdef uint8_t[::1] storage
    cdef Sensor* standing  # the rows of `sensors`, with what each does there
    cdef uint64_t state
    cdef double heat, cooling, step, shrinking, jumps, pitch
    cdef bint discrete, listed, pressing, fenced
    cdef double low[3]
    cdef double high[3]
    cdef readonly Py_ssize_t sweeps_left
    cdef Py_ssize_t turn, count

    def __init__(self, SearchGrid grid, Limits limits, sensors, homes, movable, uint64_t seed,
                 Py_ssize_t sweeps, heat, step, double jumps, double pitch=0, Places places=None,
                 bint listed=False, fence=None):
        """Offer each of the `movable` rows `sweeps` moves.

        `heat` (in stakes) and `step` (in ranges) are pairs: the first value and the last.
        `jumps` is the share of moves that go far. With a `pitch`, moves end on a lattice, where
        footprints are used again. A move onto barred ground, or with `listed` any move, goes on
        to the nearest of `places`. With a `fence`, moves end between its two corners, and the
        grid has been drawn already.
        """
        self.grid, self.limits, self.model = grid, limits, grid.model
        self.homes, self.movable = homes, movable
        self.state = seed
        self.sweeps_left = sweeps = (sweeps - 1) // grid.tries + 1
        self.heat, self.cooling = heat[0], (heat[1] / heat[0]) ** (1.0 / sweeps)
        self.step, self.shrinking = step[0], (step[1] / step[0]) ** (1.0 / sweeps)
        self.jumps, self.pitch, self.places, self.listed = jumps, pitch, places, listed
        self.discrete = pitch > 0 or places is not None or limits.sites is not None
        self.fenced = fence is not None
        for axis in range(3):
            self.low[axis] = fence[0, axis] if self.fenced else 0
            self.high[axis] = fence[1, axis] if self.fenced else self.model.size[axis]
        self.begin(sensors, len(sensors))

    cdef begin(self, sensors, Py_ssize_t count):
        """Stand the first `count` rows on the grid."""
        cdef Py_ssize_t i
        self.sensors, self.count = sensors, count
        self.stakes = np.zeros(len(sensors))
        if not self.fenced:
            self.grid.show(sensors[:count])
        self.storage = np.empty(len(sensors) * sizeof(Sensor), np.uint8)
        self.standing = <Sensor*>&self.storage[0]
        with nogil:
            self.limits.clear()
            for i in range(count):
                self.limits.add(i, &self.sensors[i, 0])
                self.model.load(&self.standing[i], &self.sensors[i, 0])
                self.stakes[i] = NAN  # until it is first offered a move

    @property
    def result(self):
        return np.array(self.sensors[: self.count])

    cdef inline double uniform(self) nogil:
        """SplitMix64, as a number in (0, 1)."""
        self.state += 0x9E3779B97F4A7C15ULL
        cdef uint64_t z = self.state
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
        z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
        return (<long long>((z ^ (z >> 31)) >> 12) + 0.5) * (1.0 / 4503599627370496.0)

    cdef inline const double* any_sensor(self) nogil:
        return &self.sensors[<Py_ssize_t>(self.uniform() * self.count), 0]

    cdef inline void scatter(self, double* at, const double* around, double radius) nogil:
        cdef int axis
        for axis in range(3):
            at[axis] = around[axis]
        for axis in range(self.model.dims):
            at[axis] += radius * (2 * self.uniform() - 1)

    cdef void aim_at_gap(self, Sensor* s) nogil:
        """Go to the least covered of a few points, near other sensors or anywhere."""
        cdef double at[3]
        cdef double want, most = -INFINITY
        cdef int k, axis
        if self.pressing and self.grid.short_cell(at, self.uniform()):
            self.scatter(s.at, at, s.effective if s.least_cosine < -1 else 0)
        for k in range(0 if self.pressing else 6):
            self.scatter(at, self.any_sensor(), 3 * s.effective)
            if k & 1:
                for axis in range(self.model.dims):
                    at[axis] = self.low[axis] + self.uniform() * (self.high[axis] - self.low[axis])
            for axis in range(self.model.dims):
                at[axis] = clamp(at[axis], self.low[axis], self.high[axis])
            self.model.inset(at)
            want = self.grid.want(at)
            if want > most:
                most = want
                memcpy(s.at, at, 3 * sizeof(double))
        if s.least_cosine >= -1:
            # A sector stands back from what it is to see.
            s.at[4] = TURN * self.uniform()
            want = s.effective * self.uniform()
            s.at[0] -= want * cos(s.at[4])
            s.at[1] -= want * sin(s.at[4])

    cdef void aim_at_pile(self, Sensor* s) nogil:
        """Go onto the deeper of two other sensors: a spare sensor does least harm there."""
        cdef const double* first = self.any_sensor()
        cdef const double* second = self.any_sensor()
        if self.grid.depth_at(second) > self.grid.depth_at(first):
            first = second
        self.scatter(s.at, first, 2 * self.limits.spacing)
        if self.limits.sites is not None:
            self.scatter(s.at, s.at, s.effective)
        if s.least_cosine >= -1:
            s.at[4] = TURN * self.uniform()

    cdef inline bint accepts(self, Py_ssize_t i, double rise) nogil:
        cdef double heat = self.heat * self.stakes[i]
        return rise <= 0 or (rise < 12 * heat and rise < -heat * log(self.uniform()))

    cdef inline double rise(self, Py_ssize_t i, const Sensor* old, Sensor* new) nogil:
        """Propose a move to the search grid, and return what it adds to the loss and the prices."""
        self.model.read(new)
        return (self.grid.propose(old, new) + move_price(new.at, &self.homes[i, 0])
                - move_price(old.at, &self.homes[i, 0]))

    cdef inline void stand(self, Py_ssize_t i, const Sensor* s) nogil:
        self.standing[i] = s[0]
        memcpy(&self.sensors[i, 0], s.at, COLUMNS * sizeof(double))
        self.limits.remove(i)
        self.limits.add(i, s.at)

    cdef void offer_swap(self, Py_ssize_t i) nogil:
        """Offer sensor i the place of a sensor of another kind, which takes its own."""
        cdef Py_ssize_t j = self.movable[<Py_ssize_t>(self.uniform() * self.movable.shape[0])]
        cdef Sensor mine = self.standing[i], theirs = self.standing[j], mine_moved, theirs_moved
        if j >= self.count or mine.kind == theirs.kind or not (
            self.model.carries(mine.at, theirs.kind) and self.model.carries(theirs.at, mine.kind)
        ):
            return
        mine_moved, theirs_moved = theirs, mine
        mine_moved.at[3], theirs_moved.at[3] = mine.kind, theirs.kind
        cdef double rise = self.rise(i, &mine, &mine_moved)
        self.grid.commit()
        if self.accepts(i, rise + self.rise(j, &theirs, &theirs_moved)):
            self.stand(i, &mine_moved)
            self.stand(j, &theirs_moved)
        else:
            self.grid.propose(&mine_moved, &mine)
        self.grid.commit()

    cdef inline bint lands(self, Py_ssize_t i, double* at) nogil:
        """Take a move's end to where sensor i may stand, and say whether there is such a place."""
        cdef int axis
        if self.listed:
            self.places.snap(at)
        elif self.pitch:
            self.model.inset(at)
            for axis in range(self.model.dims):
                # Off the middle, so that no sight line to a cell's centre runs through a corner.
                at[axis] = (<Py_ssize_t>(at[axis] / self.pitch) + 0.513 + 0.016 * axis) * self.pitch
        if self.limits.admits(i, at):
            return True
        if self.places is None or self.listed:
            return False
        self.places.snap(at)
        return self.limits.admits(i, at)

    cdef inline bint shifts(self, Py_ssize_t i, const Sensor* old, Sensor* new) nogil:
        """Make a local move or turn. Where places are few, it grows until it finds another."""
        cdef double radius
        cdef int attempt
        if old.least_cosine >= -1 and self.uniform() < 0.7:
            radius = TURN / 2 if self.uniform() < 0.2 else 1.5 * self.step * self.uniform()
            new.at[4] += radius * (2 * self.uniform() - 1)
            if self.uniform() < 0.5:
                return True
        radius = self.step * self.uniform() * min(old.effective, self.model.size[0] + self.model.size[1])
        for attempt in range(8 if self.discrete else 1):
            self.scatter(new.at, old.at, radius + self.pitch)
            if not self.lands(i, new.at):
                return False
            if distance2(old.at, new.at) > square(3 * INSET):  # A shorter move would pay no price.
                return True
            radius = 2 * radius + 0.1 * self.step * old.effective
        return False

    cdef inline bint within(self, const double* at) nogil:
        cdef int axis
        for axis in range(self.model.dims if self.fenced else 0):
            if not self.low[axis] <= at[axis] <= self.high[axis]:
                return False
        return True

    cdef void offer(self, Py_ssize_t i) nogil:
        """Offer sensor i one move."""
        cdef Sensor old, new
        cdef const double* home = &self.homes[i, 0]
        cdef double choice = self.uniform()
        cdef bint jump = choice < self.jumps, moves
        old = new = self.standing[i]
        if self.stakes[i] != self.stakes[i]:
            self.stakes[i] = self.grid.stake(&old)
        if choice < 0.2 * self.jumps and self.model.factors.shape[0] > 1:
            self.offer_swap(i)
            return
        if jump:
            if choice < (0.9 if self.discrete else 0.5) * self.jumps:
                self.aim_at_gap(&new)
            else:
                self.aim_at_pile(&new)
            moves = self.lands(i, new.at)
        elif choice > 0.85 and home[PRICE] > 0:
            memcpy(new.at, home, 3 * sizeof(double))
            new.at[4] = home[4]
            moves = self.limits.admits(i, new.at)
        else:
            moves = self.shifts(i, &old, &new)
        if not (moves and self.within(new.at)) or memcmp(old.at, new.at, COLUMNS * sizeof(double)) == 0:
            return
        if self.accepts(i, self.rise(i, &old, &new)):
            self.grid.commit()
            self.stand(i, &new)
            if jump:
                self.stakes[i] = self.grid.stake(&new)

    def run(self, Py_ssize_t work):
        """Go on until the stage ends or about `work` cells have been scored."""
        cdef int attempt
        with nogil:
            while self.sweeps_left and work > 0:
                self.grid.work = 0
                for attempt in range(self.grid.tries):
                    self.offer(self.movable[self.turn])
                work -= 100 * self.grid.tries + self.grid.work
                self.turn += 1
                if self.turn == self.movable.shape[0]:
                    self.turn = 0
                    self.sweeps_left -= 1
                    self.heat *= self.cooling
                    self.step *= self.shrinking

    def press(self, Py_ssize_t work):
        """Sweep at one heat, while short cells gain weight, until none is or `work` is done.

        Return how many are short.
        """
        cdef Py_ssize_t turn, short = 1
        cdef int attempt
        self.pressing, self.grid.work = True, 0
        with nogil:
            while self.grid.work < work and self.sweeps_left:
                short = self.grid.press()
                if not short:
                    break
                for turn in range(self.movable.shape[0]):
                    for attempt in range(self.grid.tries):
                        self.offer(self.movable[turn])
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
                    turn = distance2(new.at, self.standing[i].at) == 0
                    if (turn or self.lands(i, new.at)) and self.rise(i, &self.standing[i], &new) < 0:
                        self.grid.commit()
                        self.stand(i, &new)
