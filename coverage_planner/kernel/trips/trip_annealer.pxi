# Annealing that keeps trips and links, and chooses how many sensors to place.

cdef enum:
    KEEP_ORDER = -2  # in place of a node: the stop stays where it is in its trip
    CHEAPEST = -3    # in place of a node: the stop goes where the detour seems least
    TRIM_CHOICES = 24  # how many stops of a trip are compared before one is dropped

# The shares of a sensor's moves that change the order round it, and that remove it.
cdef double REORDERS = 0.1, REMOVALS = 0.03
# The share of far moves that may go anywhere. The others stay near a sensor, a start or the base.
cdef double FREE_JUMPS = 0.3
# The share of a relay's far moves that go where it would still be a relay.
cdef double BRIDGES = 0.9
# How fast the multipliers of the limits on length follow the excess.
cdef double MULTIPLIER_RATE = 0.2


@cython.final
cdef class TripAnnealer(Annealer):
    """Each row of `sensors` is a slot, which holds a sensor if it is `present`.

    Links are hard throughout, and so are the vehicles' capacities. See `Trips` for their lengths.
    """

    cdef Trips trips
    cdef Links links
    cdef uint8_t[::1] present
    cdef Py_ssize_t present_count
    cdef bint chooses_types
    cdef double loss_unit, typical_range

    def __init__(self, grid, constraints, sensors, anchors, seed, stage, snapping, present,
                 Trips trips, Links links, bint chooses_types, double loss_unit, double typical_range):
        """`trips` or `links` may be None. `loss_unit` is a typical sensor's loss scale.

        Unless it `chooses_types`, as within a budget, the slots' types are the stock.
        """
        self.trips, self.links, self.present = trips, links, present.view(np.uint8)
        self.present_count, self.chooses_types = present.sum(), chooses_types
        self.loss_unit, self.typical_range = loss_unit, typical_range
        every = np.arange(len(sensors), dtype=np.int32)
        Annealer.__init__(self, grid, constraints, sensors, anchors, every, seed, stage, snapping)

    cdef load(self, sensors, Py_ssize_t count):
        cdef Py_ssize_t i
        Annealer.load(self, sensors, count)
        self.constraints.clear()
        for i in range(count):
            if self.present[i]:
                self.constraints.add(i, &self.sensors[i, 0])
        if self.present_count < count:
            self.grid.set_sensors(sensors[np.asarray(self.present).view(bool)])
        if self.links is not None and self.links.any_cut_off:
            self.switch_deployed(&self.links.present[0], &self.links.reached[0])

    cdef double switch_deployed(self, const uint64_t* before, const uint64_t* after) nogil:
        """Count just those deployed sensors that are linked `after`. Return the change in loss."""
        cdef Py_ssize_t node
        cdef Sensor on, off
        cdef double delta = 0
        for node in range(self.links.slots, self.links.nodes - 1):
            if has_bit(before, node) != has_bit(after, node):
                self.model.load(&on, &self.links.deployed[node - self.links.slots, 0])
                off = on
                off.radius = 0
                delta += self.grid.propose(&off, &on) if has_bit(after, node) else self.grid.propose(&on, &off)
                self.grid.commit()
        return delta

    cdef inline uint64_t most_nodes(self) nogil:
        """Return bits of which three in four are set, so that the best leg is not always taken."""
        return random_bits(&self.state) | random_bits(&self.state)

    cdef bint attempt(self, Py_ssize_t i, Sensor* to, Py_ssize_t after, double threshold) nogil:
        """Put sensor i at a place and `after` a node, if that adds less than `threshold`.

        If `to` is NULL, remove it. The other constraints must already allow the place.
        """
        cdef const double* anchor = &self.anchors[i, 0]
        cdef const double* at = NULL if to == NULL else &to.at[0]
        cdef Sensor old = self.placed[i], new = self.placed[i]
        cdef double delta, least = 0
        cdef bint switches = self.links is not None and self.links.any_cut_off
        if to == NULL:
            new.radius, after, delta = 0, NONE, anchor[PRICE]
        else:
            self.model.read(to)
            new, delta = to[0], move_price(at, anchor)
        if self.present[i]:
            delta -= move_price(old.at, anchor)
        else:
            old = new
            old.radius, delta = 0, delta - anchor[PRICE]
        if self.trips is not None:
            if after == KEEP_ORDER:
                after = self.trips.previous[i]
            if after == NONE and to != NULL:
                return False
            # The cheapest leg is sought only if the move would pay with no detour at all.
            if after != CHEAPEST or self.present[i]:
                self.trips.propose(i, new.at, NONE if after == CHEAPEST else after)
                least = self.trips.price()
        if least >= FAR or (switches and not self.links.allows(i, at)):
            return False
        delta += self.grid.propose(&old, &new)
        if switches:
            self.grid.commit()
            delta += self.switch_deployed(&self.links.reached[0], &self.links.new_reached[0])
        if not (delta + least <= threshold
                and (self.trips is None or after != CHEAPEST
                     or delta + self.least_price(i, at) <= threshold)
                and (switches or self.links is None or self.links.allows(i, at))
                and (self.trips is None or delta + self.true_price() <= threshold)):
            if switches:
                self.switch_deployed(&self.links.new_reached[0], &self.links.reached[0])
                self.grid.propose(&new, &old)
                self.grid.commit()
            return False
        if not switches:
            self.grid.commit()
        self.record(i, to)
        return True

    cdef inline double least_price(self, Py_ssize_t i, const double* at) nogil:
        """Propose a stop where the detour seems least, and return its price by straight legs."""
        cdef Py_ssize_t after = self.trips.cheapest_leg(i, at, self.most_nodes())
        if after == NONE:
            return INFINITY
        self.trips.propose(i, at, after)
        return self.trips.price()

    cdef inline double true_price(self) nogil:
        self.trips.measure()
        return self.trips.price()

    cdef void record(self, Py_ssize_t i, Sensor* to) nogil:
        if self.trips is not None:
            self.trips.commit()
        if self.links is not None:
            self.links.commit(i, <const double*>NULL if to == NULL else to.at)
        if self.present[i]:
            self.constraints.remove(i)
        self.present_count += (to != NULL) - self.present[i]
        self.present[i] = to != NULL
        if to != NULL:
            self.placed[i] = to[0]
            memcpy(&self.sensors[i, 0], to.at, COLUMNS * sizeof(double))
            self.constraints.add(i, to.at)

    cdef const double* any_node(self) nogil:
        """Return the place of a random sensor, or of the base or a trip's start."""
        cdef Py_ssize_t i, k
        for k in range(8 if self.uniform() * (self.present_count + 1) > 1 else 0):
            i = <Py_ssize_t>(self.uniform() * self.count)
            if self.present[i]:
                return self.placed[i].at
        if self.links is None:
            return &self.trips.points[self.count + <Py_ssize_t>(self.uniform() * 2 * self.trips.count), 0]
        return &self.links.points[self.count + <Py_ssize_t>(
            self.uniform() * (self.links.nodes - self.count)), 0]

    cdef void aim_near_others(self, Sensor* s) nogil:
        """Move to the least covered of a few points that are one hop or so from another sensor."""
        cdef double at[3]
        cdef const double* centre
        cdef double deficit, radius, most = -INFINITY
        cdef int k, axis
        for k in range(4):
            centre = self.any_node()
            radius = 2.5 * min(s.effective_range, self.model.size[0] + self.model.size[1])
            radius *= self.uniform()
            if self.links is not None and (self.links.reach < 2 * radius or self.trips is None):
                radius = self.links.reach * (1 - square(square(self.uniform())))
            self.scatter(at, centre, 1)
            radius /= sqrt(distance2(at, centre)) + 1e-12
            for axis in range(self.model.dims):
                at[axis] = centre[axis] + radius * (at[axis] - centre[axis])
            self.model.inset(at)
            deficit = self.grid.deficit(at)
            if deficit > most:
                most = deficit
                memcpy(s.at, at, sizeof(at))
        if s.min_cosine >= -1:
            s.at[4] = TAU * self.uniform()

    cdef bint try_elsewhere(self, Py_ssize_t i, double threshold) nogil:
        """Try putting a sensor, whether it is present or not, at a new place or at its anchor."""
        cdef Sensor new = self.placed[i]
        cdef const double* anchor = &self.anchors[i, 0]
        cdef double choice = self.uniform()
        if anchor[PRICE] > 0 and choice > 0.7:
            memcpy(new.at, anchor, 3 * sizeof(double))
            new.at[4] = anchor[4]
            return (not (self.present[i] and move_price(self.placed[i].at, anchor) == 0)
                    and self.constraints.allows(i, new.at) and self.attempt(i, &new, CHEAPEST, threshold))
        if self.chooses_types and anchor[PRICE] == 0 and self.uniform() < 0.5:
            new.at[3] = <int>(self.uniform() * self.model.factors.shape[0])
            self.model.read(&new)
        if self.links is None or not (self.present[i] and self.uniform() < BRIDGES
                                      and self.links.bridge(i, new.at, &self.state)):
            if choice < FREE_JUMPS * (1 if self.links is None else FREE_JUMPS):
                self.aim_at_gap(&new)
            else:
                self.aim_near_others(&new)
        if not (self.snap_to_allowed(i, new.at) and self.attempt(i, &new, CHEAPEST, threshold)):
            return False
        self.loss_scales[i] = NAN
        return True

    cdef void try_other_type(self, Py_ssize_t i, double threshold) nogil:
        """Try exchanging a sensor's type with another slot's, or within a budget for any type."""
        cdef Py_ssize_t j = <Py_ssize_t>(self.uniform() * self.count)
        cdef Sensor mine = self.placed[i], theirs = self.placed[j]
        cdef double delta = 0
        cdef bint both = self.present[j]
        mine.at[3], theirs.at[3] = theirs.at[3], mine.at[3]
        if self.chooses_types and not both:
            mine.at[3] = <int>(self.uniform() * self.model.factors.shape[0])
        if mine.at[3] == theirs.at[3] or self.anchors[i, PRICE] or self.anchors[j, PRICE]:
            return
        self.model.read(&mine)
        self.model.read(&theirs)
        if not (self.model.supports(mine.at, mine.type_index)
                and self.model.supports(theirs.at, theirs.type_index) if both
                else self.constraints.allows(i, mine.at)):
            return
        if both:
            delta = self.grid.propose(&self.placed[j], &theirs)
            self.grid.commit()
        if delta + self.grid.propose(&self.placed[i], &mine) <= threshold:
            self.grid.commit()
            self.move_to(i, &mine)
            if both:
                self.move_to(j, &theirs)
            self.placed[j], self.sensors[j, 3] = theirs, theirs.at[3]
            self.loss_scales[i] = self.loss_scales[j] = NAN
        elif both:
            self.grid.propose(&theirs, &self.placed[j])
            self.grid.commit()

    cdef inline bint places_all(self) nogil:
        """Return whether every sensor of the stock goes out, even one that does not help."""
        return self.trips is None and not self.chooses_types

    cdef void try_move(self, Py_ssize_t i) nogil:
        cdef double choice = self.uniform(), threshold = -self.temperature * log(self.uniform())
        cdef Sensor new
        if self.trips is not None:
            if i == 0:
                self.trips.softness = sqrt(self.temperature) if self.trips.softness else 0
                self.trips.update_multipliers(MULTIPLIER_RATE)
            self.grid.work = self.grid.work + self.count
        if not self.present[i]:
            if choice * (self.count - self.present_count) < 0.3 * self.present_count + 1:
                self.try_elsewhere(i, FAR / 2 if self.places_all() else threshold * self.loss_unit)
            return
        if self.trips is not None and choice > 1 - REORDERS:
            self.trips.reorder(i, &self.state, 2 * threshold * self.typical_range)
            return
        if self.loss_scales[i] != self.loss_scales[i]:
            self.loss_scales[i] = self.grid.loss_scale(&self.placed[i])
        threshold *= self.loss_scales[i]
        if choice < 0.2 * self.jumps + 0.01 and self.model.factors.shape[0] > 1:
            self.try_other_type(i, threshold)
        elif choice < self.jumps + 0.02 + 0.1 * (self.anchors[i, PRICE] > 0):
            self.try_elsewhere(i, threshold)
        elif choice > 1 - REORDERS - REMOVALS and not self.places_all():
            self.attempt(i, NULL, NONE, threshold)
        else:
            new = self.placed[i]
            if self.local_move(i, &self.placed[i], &new):
                self.attempt(i, &new, KEEP_ORDER, threshold)

    cdef Py_ssize_t free_slot(self, double type_index) nogil:
        """Return an empty slot: if possible one with no anchor, and then one of this type."""
        cdef Py_ssize_t i, best = NONE
        cdef int rank, least = 4
        for i in range(self.count):
            rank = 2 * (self.anchors[i, PRICE] > 0) + (self.placed[i].at[3] != type_index)
            if not self.present[i] and rank <= least:
                least, best = rank, i
        return best

    def offer(self, const double[:, ::1] rows, const Py_ssize_t[::1] slots):
        """Add each row that the limits allow, in its slot, or in any if that is -1 or taken."""
        cdef Py_ssize_t k, i, after = NONE
        cdef Sensor new
        with nogil:
            for k in range(rows.shape[0]):
                i = slots[k] if slots[k] >= 0 and not self.present[slots[k]] else self.free_slot(rows[k, 3])
                if i == NONE:
                    break
                memcpy(new.at, &rows[k, 0], sizeof(new.at))
                if not self.chooses_types or self.anchors[i, PRICE] > 0:
                    new.at[3] = self.placed[i].at[3]
                if self.constraints.allows(i, new.at):
                    if self.trips is not None:
                        after = self.trips.cheapest_true_leg(i, new.at)
                    self.attempt(i, &new, after, FAR / 2)

    def fill(self, int tries):
        """Add the sensors that fit and do no harm. Within a budget they must also do some good."""
        cdef Py_ssize_t i, k, failures = 0
        cdef double threshold = (-1e-6 if self.chooses_types else 4 * LENGTH_PRICE) * self.loss_unit
        with nogil:
            for i in range(self.count):
                for k in range(0 if self.present[i] or failures > 8 * tries else tries):
                    failures += 1
                    if self.try_elsewhere(i, FAR / 2 if self.places_all() else threshold):
                        failures = 0
                        break

    cdef Py_ssize_t least_useful(self, Py_ssize_t trip) nogil:
        """Return the stop of a trip that gives least for its detour and is no relay, or NONE."""
        cdef Py_ssize_t i = self.trips.next[self.trips.head(trip)], best = NONE, stops = 0
        cdef Sensor absent
        cdef double worth, least = INFINITY
        while i < self.count:
            stops += 1
            if ((best == NONE or self.uniform() * stops < TRIM_CHOICES)
                    and (self.links is None or self.links.allows(i, NULL))):
                absent = self.placed[i]
                absent.radius = 0
                self.trips.propose(i, absent.at, NONE)
                self.trips.measure()
                worth = self.grid.propose(&self.placed[i], &absent) + self.anchors[i, PRICE]
                worth += 1e-6 * self.loss_unit
                worth /= max(min(-self.trips.added[0], self.trips.excess(trip)), 1e-9)
                if worth < least:
                    least, best = worth, i
            i = self.trips.next[i]
        return best

    def trim(self):
        """Remove sensors until every trip is within its limit, which must be hard by now."""
        cdef Py_ssize_t trip, other, i
        with nogil:
            for trip in range(0 if self.trips is None else self.trips.count):
                while self.trips.excess(trip) > 0 and self.trips.next[self.trips.head(trip)] < self.count:
                    # Where every stop is a relay, the sensors beyond them must go first.
                    i, other = NONE, trip
                    while i == NONE and other < trip + self.trips.count:
                        i, other = self.least_useful(other % self.trips.count), other + 1
                    if i == NONE or not self.attempt(i, NULL, NONE, FAR / 2):
                        break
