# The trips of all vehicles as linked lists of stops, and the price of changing them.

cdef enum:
    NONE = -1
    # A new stop tries its true legs at up to this many of the places where the detour looks least.
    TRIED_LEGS = 6

cdef uint64_t EVERY_NODE = 0xFFFFFFFFFFFFFFFFULL
# Length always has this price, as a share of `Trips.unit`, so that no trip is longer than it needs.
cdef double LENGTH_PRICE = 0.002

cdef struct NewLeg:
    int32_t start, end, trip
    double length
    double most  # the length of a path that is known


@cython.final
cdef class Trips:
    """One thread uses one instance.

    The nodes are the sensors' slots, and then the first and the last node of each trip. A change is
    proposed, priced by straight legs, which is a lower bound, then measured, and then committed.

    A limit on length is soft at first: it has a multiplier and a quadratic penalty (an augmented
    Lagrangian). At a `softness` of 0 it is hard, and a trip that is too long may only get shorter.
    """

    cdef Py_ssize_t slots, count, nodes
    cdef double[:, ::1] points
    cdef int32_t[::1] next, previous, trip_of
    cdef double[::1] leg  # from each node to the next
    cdef uint8_t[::1] is_open_end
    cdef readonly double[::1] lengths, multipliers
    cdef const double[::1] limits
    cdef int32_t[::1] room
    cdef const uint64_t[::1] sources
    cdef readonly tuple finders
    cdef public double unit  # the loss that a unit of length is typically worth
    cdef public double softness  # the excess, as a share of the limit, that adds `unit` to the price
    cdef uint8_t[::1] tried
    # The proposed change.
    cdef NewLeg new_legs[4]
    cdef int new_count
    cdef int32_t touched[2]
    cdef double added[2]
    cdef Py_ssize_t moving
    cdef double destination[3]

    def __init__(self, Py_ssize_t slots, ends, is_open, limits, capacities, finders):
        """The last five have a row for each trip. `ends` are its first and last point.

        A finder is a `LegFinder`, or None for straight legs.
        """
        cdef Py_ssize_t trip, head
        self.slots, self.count, self.nodes = slots, len(ends), slots + 2 * len(ends)
        self.points = np.vstack([np.zeros((slots, 3)), np.reshape(ends, (-1, 3))])
        self.next, self.previous, self.trip_of = np.full((3, self.nodes), NONE, np.int32)
        self.leg = np.zeros(self.nodes)
        self.is_open_end, self.tried = np.zeros((2, self.nodes), np.uint8)
        self.lengths, self.multipliers = np.zeros((2, self.count))
        self.limits, self.room = np.minimum(limits, FAR), np.array(capacities, np.int32)
        self.finders, self.unit, self.moving = tuple(finders), 1, NONE
        self.sources = np.array([each.address if each else 0 for each in finders], np.uint64)
        for trip in range(self.count):
            head = self.head(trip)
            self.is_open_end[head + 1] = is_open[trip]
            self.next[head], self.previous[head + 1] = head + 1, head
            self.trip_of[head] = self.trip_of[head + 1] = trip
            self.lengths[trip] = self.leg[head] = self.true_leg(head, head + 1, trip)

    cdef inline Py_ssize_t head(self, Py_ssize_t trip) nogil:
        return self.slots + 2 * trip

    cdef inline const double* at(self, Py_ssize_t node) nogil:
        return &self.destination[0] if node == self.moving else &self.points[node, 0]

    cdef inline double straight_leg(self, Py_ssize_t a, Py_ssize_t b) nogil:
        return 0 if self.is_open_end[a] | self.is_open_end[b] else sqrt(distance2(self.at(a), self.at(b)))

    cdef inline double true_leg(self, Py_ssize_t a, Py_ssize_t b, Py_ssize_t trip) nogil:
        cdef LegSource* source = <LegSource*><size_t>self.sources[trip]
        if source == NULL or self.is_open_end[a] | self.is_open_end[b]:
            return self.straight_leg(a, b)
        return source.length(source.finder, self.at(a), self.at(b))

    cdef inline double excess(self, Py_ssize_t trip) nogil:
        return self.lengths[trip] - self.limits[trip]

    cdef inline double stiffness(self, Py_ssize_t trip) nogil:
        return self.unit / (self.softness * self.limits[trip])

    cdef inline double price_of(self, Py_ssize_t trip, double added) nogil:
        """Return the price of making a trip longer, or FAR or more if that is not allowed."""
        cdef double excess = self.excess(trip), multiplier = self.multipliers[trip], stiffness
        cdef double price = LENGTH_PRICE * self.unit * added
        if added >= FAR or self.limits[trip] >= FAR:
            return INFINITY if added >= FAR else price
        if self.softness:
            stiffness = self.stiffness(trip)
            return price + (square(max(multiplier + stiffness * (excess + added), 0))
                            - square(max(multiplier + stiffness * excess, 0))) / (2 * stiffness)
        if added > 0 and excess + added > 0:
            return INFINITY
        return price + multiplier * (max(excess + added, 0) - max(excess, 0))

    cdef void update_multipliers(self, double rate) nogil:
        cdef Py_ssize_t trip
        for trip in range(self.count):
            if self.softness and self.limits[trip] < FAR:
                self.multipliers[trip] = max(self.multipliers[trip] + rate * min(
                    self.stiffness(trip) * self.excess(trip), self.unit), 0)
            elif self.excess(trip) > 0:
                self.multipliers[trip] += rate * (self.multipliers[trip] + 0.1 * self.unit)

    cdef inline void begin(self) nogil:
        self.new_count, self.moving = 0, NONE
        self.touched[0] = self.touched[1] = NONE
        self.added[0] = self.added[1] = 0

    cdef inline void lengthen(self, int32_t trip, double by) nogil:
        cdef int k = self.touched[0] != NONE and self.touched[0] != trip
        self.touched[k] = trip
        self.added[k] += by

    cdef inline void join(self, Py_ssize_t start, Py_ssize_t end, int32_t trip) nogil:
        """Propose a leg in place of the one that leaves `start`."""
        cdef NewLeg* new = &self.new_legs[self.new_count]
        new.start, new.end, new.trip, new.most = start, end, trip, INFINITY
        new.length = self.straight_leg(start, end)
        self.new_count += 1
        self.lengthen(trip, new.length)
        if self.trip_of[start] != NONE:
            self.lengthen(self.trip_of[start], -self.leg[start])

    cdef void propose(self, Py_ssize_t slot, const double* at, Py_ssize_t after) nogil:
        """Propose that a sensor stand `at` a point, `after` a node. With NONE it leaves its trip."""
        cdef Py_ssize_t before = self.previous[slot]
        cdef int32_t trip = self.trip_of[slot]
        self.begin()
        self.moving = slot
        memcpy(self.destination, at, sizeof(self.destination))
        if trip != NONE and after != before:
            self.join(before, self.next[slot], trip)
            self.new_legs[0].most = self.leg[before] + self.leg[slot]
        if after == NONE:
            self.lengthen(trip, -self.leg[slot])
            return
        self.join(after, slot, self.trip_of[after])
        self.join(slot, self.next[slot if after == before else after], self.trip_of[after])

    cdef inline double price(self) nogil:
        cdef double total = self.price_of(self.touched[0], self.added[0])
        return total if self.touched[1] == NONE else total + self.price_of(self.touched[1], self.added[1])

    cdef void measure(self) nogil:
        """Give the proposed legs their true lengths."""
        cdef NewLeg* new
        cdef double length
        cdef int k
        for k in range(self.new_count):
            new = &self.new_legs[k]
            length = min(self.true_leg(new.start, new.end, new.trip), new.most)
            self.lengthen(new.trip, length - new.length)
            new.length = length
            if length == INFINITY:
                return

    cdef void commit(self) nogil:
        cdef NewLeg* new
        cdef int k
        if self.moving != NONE:
            memcpy(&self.points[self.moving, 0], self.destination, sizeof(self.destination))
            if self.trip_of[self.moving] != NONE:
                self.room[self.trip_of[self.moving]] += 1
            self.trip_of[self.moving] = self.next[self.moving] = self.previous[self.moving] = NONE
        for k in range(self.new_count):
            new = &self.new_legs[k]
            self.next[new.start], self.previous[new.end] = new.end, new.start
            self.trip_of[new.start], self.leg[new.start] = new.trip, new.length
            self.room[new.trip] -= new.start == self.moving
        for k in range(2):
            if self.touched[k] != NONE:
                self.lengths[self.touched[k]] += self.added[k]

    cdef Py_ssize_t cheapest_leg(self, Py_ssize_t slot, const double* at, uint64_t among) nogil:
        """Return the node after which a stop seems to cost least, or NONE if no trip takes it.

        A node is considered if its bit in `among` is set, counted round the 64 bits.
        """
        cdef Py_ssize_t node, trip, own = self.trip_of[slot], best = NONE, following, after
        cdef double away, onward, leg, shortest, saved, price, least = FAR
        self.moving = NONE
        for trip in range(self.count):
            if self.room[trip] < 1 and trip != own:
                continue
            node, after, shortest, saved = self.head(trip), NONE, FAR, 0
            away = sqrt(distance2(at, &self.points[node, 0]))
            while self.next[node] != NONE:
                following, leg = self.next[node], self.leg[node]
                if following == slot:
                    following = self.next[slot]
                    leg = self.straight_leg(node, following)
                    saved = self.leg[node] + self.leg[slot] - leg
                onward = 0 if self.is_open_end[following] else sqrt(distance2(at, &self.points[following, 0]))
                if away + onward - leg < shortest and (among >> (node & 63)) & 1 and not self.tried[node]:
                    after, shortest = node, away + onward - leg
                node, away = following, onward
            if after != NONE:
                price = self.price_of(trip, max(shortest, 0) - saved) - self.price_of(trip, -saved)
                if price < least:
                    least, best = price, after
        return best

    cdef Py_ssize_t cheapest_true_leg(self, Py_ssize_t slot, const double* at) nogil:
        """Return the same for a new stop, by true lengths."""
        cdef Py_ssize_t after, node, best = NONE, left = TRIED_LEGS
        cdef double least = FAR
        while left > 0 or best == NONE:
            after = self.cheapest_leg(slot, at, EVERY_NODE)
            if after == NONE:
                break
            self.propose(slot, at, after)
            if self.price() >= least:
                break
            self.measure()
            if self.price() < least:
                least, best = self.price(), after
            self.tried[after], left = True, left - 1
            if self.added[0] == INFINITY or left < -TRIED_LEGS:
                node = self.head(self.trip_of[after])
                while node != NONE:
                    self.tried[node], node = True, self.next[node]
        memset(&self.tried[0], 0, self.nodes)
        return best

    cdef Py_ssize_t neighbour(self, Py_ssize_t slot, uint64_t among) nogil:
        """Return the nearest other stop, or start of the same trip, of those in `among`."""
        cdef Py_ssize_t node, best = self.head(self.trip_of[slot])
        cdef const double* at = &self.points[slot, 0]
        cdef double gap, least = distance2(at, &self.points[best, 0]) if among & 1 else INFINITY
        for node in range(self.slots):
            gap = distance2(at, &self.points[node, 0])
            if gap < least and (among >> (node & 63)) & 1 and self.trip_of[node] != NONE and node != slot:
                least, best = gap, node
        return best

    cdef inline bint worth(self, double threshold) nogil:
        """Return whether a change of order costs less than a length, and measure it if it may."""
        if self.added[0] + self.added[1] + self.price() / self.unit >= threshold:
            return False
        self.measure()
        return self.added[0] + self.added[1] + self.price() / self.unit < threshold

    cdef void reorder(self, Py_ssize_t slot, uint64_t* state, double threshold) nogil:
        """Try one change of the order round a stop. No sensor moves."""
        cdef uint64_t choice = random_bits(state), among = random_bits(state)
        cdef Py_ssize_t other
        if choice % 3 == 0:
            other = self.cheapest_leg(slot, &self.points[slot, 0], among)
            if other != NONE and other != self.previous[slot]:
                self.propose(slot, &self.points[slot, 0], other)
                if self.worth(threshold):
                    self.commit()
            return
        other = self.neighbour(slot, among & random_bits(state))
        if self.trip_of[other] != self.trip_of[slot]:
            self.try_exchange(slot, other, threshold)
        elif choice & 8 or other >= self.slots:
            self.try_reversal(slot, other, threshold)
        else:
            self.try_reversal(self.previous[slot], self.previous[other], threshold)

    cdef void try_exchange(self, Py_ssize_t a, Py_ssize_t b, double threshold) nogil:
        """Try exchanging two stops of different trips."""
        self.begin()
        self.join(self.previous[a], b, self.trip_of[a])
        self.join(b, self.next[a], self.trip_of[a])
        self.join(self.previous[b], a, self.trip_of[b])
        self.join(a, self.next[b], self.trip_of[b])
        if self.worth(threshold):
            self.commit()

    cdef void try_reversal(self, Py_ssize_t a, Py_ssize_t b, double threshold) nogil:
        """Try joining two nodes of one trip, and the two after them (2-opt)."""
        cdef int32_t trip = self.trip_of[a]
        cdef Py_ssize_t node = a, following, behind
        cdef double leg
        if self.next[a] == b or self.next[b] == a:
            return
        self.begin()
        self.join(a, b, trip)
        self.join(self.next[a], self.next[b], trip)
        self.lengthen(trip, self.leg[self.next[a]] - self.leg[b])
        if not self.worth(threshold):
            return
        while node != b and node != NONE:
            node = self.next[node]
        if node == NONE:
            a, b = b, a
        node, behind, leg = self.next[a], self.next[b], self.new_legs[1].length
        while behind != b:
            following = self.next[node]
            self.next[node], self.previous[behind] = behind, node
            self.leg[node], leg = leg, self.leg[node]
            node, behind = following, node
        self.next[a], self.previous[b], self.leg[a] = b, a, self.new_legs[0].length
        self.lengths[trip] += self.added[0]

    cdef bint insert_after(self, Py_ssize_t slot, const double* at, Py_ssize_t after) nogil:
        if after == NONE or self.room[self.trip_of[after]] < 1:
            return False
        self.propose(slot, at, after)
        self.measure()
        if self.price() >= FAR:
            return False
        self.commit()
        return True

    def insert(self, const double[:, ::1] sensors, const Py_ssize_t[::1] slots):
        """Insert each of these rows where it costs least, and return whether all of them fit."""
        cdef Py_ssize_t i
        cdef bint fits = True
        with nogil:
            for i in range(slots.shape[0]):
                fits = fits and self.insert_after(
                    slots[i], &sensors[slots[i], 0], self.cheapest_true_leg(slots[i], &sensors[slots[i], 0]))
        return fits

    def append(self, const double[:, ::1] sensors, const Py_ssize_t[::1] slots,
               const Py_ssize_t[::1] trips):
        """Append each of these rows to its trip, or else to the first later one that takes it.

        Return whether all of them fit.
        """
        cdef Py_ssize_t i, trip = 0
        with nogil:
            for i in range(slots.shape[0]):
                trip = max(trip, trips[i])
                while trip < self.count and not self.insert_after(
                    slots[i], &sensors[slots[i], 0], self.previous[self.head(trip) + 1]
                ):
                    trip += 1
        return trip < self.count

    def shorten(self, Py_ssize_t sweeps, double first, double last, uint64_t state):
        """Anneal the order alone, from a `first` to a `last` temperature, which are lengths."""
        cdef Py_ssize_t sweep, slot
        cdef double temperature
        with nogil:
            for sweep in range(sweeps):
                temperature = first * pow(last / first, (sweep + 1.0) / sweeps)
                for slot in range(self.slots):
                    if self.trip_of[slot] != NONE:
                        self.reorder(slot, &state, -temperature * log(random_share(&state)))
                self.update_multipliers(0.2)

    @property
    def fit(self):
        """Whether every trip is within its limit."""
        return bool(np.less_equal(self.lengths, self.limits).all())

    def stops(self):
        """Return the slots in the order of their trips and stops, and the trip of each."""
        cdef Py_ssize_t trip, node
        slots = []
        for trip in range(self.count):
            node = self.next[self.head(trip)]
            while node < self.slots:
                slots.append(node)
                node = self.next[node]
        return np.array(slots, np.intp), np.asarray(self.trip_of)[slots].astype(np.intp)
