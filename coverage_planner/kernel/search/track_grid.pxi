# The search's view of demand that is tracks. It has the interface of a search grid, with a track in
# place of each cell.

cdef struct CachedHearings:
    double at[COLUMNS]
    int64_t since  # how many hearings had been written to the buffer before it
    Py_ssize_t count


@cython.final
cdef class HearingCache:
    """What the most recent sensors detect, in a ring buffer. One thread uses one instance."""

    cdef TrackFootprint footprint
    cdef uint8_t[::1] storage
    cdef Hearing* buffer
    cdef CachedHearings* entries
    cdef Py_ssize_t capacity, slots
    cdef int64_t written

    def __init__(self, SensorModel model, Pings pings, Py_ssize_t capacity):
        """It holds `capacity` bytes, and at least twice what a sensor can detect."""
        self.footprint = TrackFootprint(model, pings)
        self.capacity = max(capacity // sizeof(Hearing), 2 * pings.tracks.shape[0] + 2)
        self.slots = 1 << int(capacity >> 10).bit_length()
        self.storage = np.zeros(
            self.slots * sizeof(CachedHearings) + self.capacity * sizeof(Hearing), np.uint8)
        self.entries = <CachedHearings*>&self.storage[0]
        self.buffer = <Hearing*>(self.entries + self.slots)
        self.written = 2 * self.capacity  # This makes every empty slot count as overwritten.

    cdef const Hearing* of(self, const Sensor* s, Py_ssize_t* count) nogil:
        """Return a sensor's hearings, which are valid until the next call, and set their count."""
        cdef Py_ssize_t i, start
        cdef CachedHearings* entry = self.entries + (row_hash(s.at, COLUMNS) & (self.slots - 1))
        if s.radius <= 0:
            count[0] = 0
            return self.buffer
        if self.written - entry.since > self.capacity or memcmp(entry.at, s.at, sizeof(s.at)):
            memcpy(entry.at, s.at, sizeof(s.at))
            entry.count, start = self.footprint.hear(s.at), self.written % self.capacity
            if start + entry.count > self.capacity:
                self.written, start = self.written + self.capacity - start, 0
            entry.since = self.written
            self.written += entry.count
            for i in range(entry.count):
                self.buffer[start + i].track = self.footprint.tracks[i]
                self.buffer[start + i].chance = self.footprint.chances[i]
        count[0] = entry.count
        return self.buffer + entry.since % self.capacity


cdef struct Link:
    int32_t next
    float chance


@cython.final
cdef class TrackGrid(DetachingGrid):
    """Each track has a linked list of the chances that the sensors detect it.

    Its miss is computed afresh from that list, so removing a sensor is exact.
    """

    cdef HearingCache cache
    cdef Pings pings
    cdef KdTree tree
    cdef const int32_t[::1] tree_tracks
    cdef float[:, ::1] track_array
    cdef Track* tracks
    cdef const double[:, ::1] deployed
    cdef int32_t[::1] heads
    cdef Link* links
    cdef Py_ssize_t used, capacity
    cdef int32_t spare  # the first link that is free again, or -1
    cdef int needed

    def __init__(self, HearingCache cache, goals, deployed, objective, int min_detections,
                 KdTree tree, tree_tracks):
        """`goals` is [2, track]. `tree` holds some pings of each track, and `tree_tracks` whose."""
        DetachingGrid.__init__(
            self, cache.footprint.footprint.model, np.empty((2, 1, 1, 1 + LANES)), objective)
        self.cache, self.pings, self.tree, self.tree_tracks = cache, cache.footprint.pings, tree, tree_tracks
        self.track_array = np.array(np.vstack([goals, goals]).T, np.float32, order="C")
        self.tracks = <Track*>&self.track_array[0, 0]
        self.heads = np.empty(goals.shape[1], np.int32)
        self.deployed, self.needed, self.sparse = deployed, min_detections, True
        self.set_sensors(deployed[:0])

    def __dealloc__(self):
        free(self.links)

    cdef inline void recompute(self, int32_t track) nogil:
        cdef float at_most[MAX_DETECTIONS + 1]
        cdef int32_t link = self.heads[track]
        cdef float p, miss = 1, least = 1e-20  # The floor keeps the numbers normal, and so fast.
        cdef int j
        if self.needed == 1:
            while link >= 0:
                miss, link = max(miss - miss * self.links[link].chance, least), self.links[link].next
            self.tracks[track].miss = self.tracks[track].pivotal = miss
            return
        for j in range(self.needed + 1):
            at_most[j] = j > 0
        while link >= 0:
            p, link = self.links[link].chance, self.links[link].next
            for j in range(self.needed, 0, -1):
                at_most[j] = max(at_most[j] + p * (at_most[j - 1] - at_most[j]), least)
        self.tracks[track].miss = at_most[self.needed]
        self.tracks[track].pivotal = at_most[self.needed] - at_most[self.needed - 1]

    cdef bint reserve(self, Py_ssize_t count) nogil:
        """Make room for more links. Without memory for them, the search ignores the sensor."""
        cdef Link* more
        if self.used + count > self.capacity:
            count = 2 * (self.used + count)
            more = <Link*>realloc(self.links, count * sizeof(Link)) if count < 0x7FFFFFFF else NULL
            if more == NULL:
                return False
            self.links, self.capacity = more, count
        return True

    cdef void add(self, const Sensor* s, int sign) nogil:
        cdef Py_ssize_t i, count
        cdef const Hearing* hearings = self.cache.of(s, &count)
        cdef int32_t* place
        cdef int32_t link
        if sign > 0 and not self.reserve(count):
            return
        for i in range(count):
            place = &self.heads[hearings[i].track]
            if sign > 0:
                link = self.spare
                if link < 0:
                    link, self.used = self.used, self.used + 1
                else:
                    self.spare = self.links[link].next
                self.links[link].next, self.links[link].chance = place[0], hearings[i].chance
                place[0] = link
            else:
                while place[0] >= 0 and self.links[place[0]].chance != hearings[i].chance:
                    place = &self.links[place[0]].next
                link = place[0]
                if link >= 0:
                    place[0] = self.links[link].next
                    self.links[link].next, self.spare = self.spare, link
            self.recompute(hearings[i].track)

    cdef double delta(self, const Sensor* s) nogil:
        cdef Py_ssize_t count
        cdef const Hearing* hearings = self.cache.of(s, &count)
        # A hearing takes longer than a cell does, and more so for each ping of its track.
        self.work += count * (8 + 2 * self.pings.ranks.shape[0] // self.heads.shape[0])
        return hearings_delta(self.tracks, hearings, count, self.objective)

    cdef void rebuild(self, const double[:, ::1] sensors) nogil:
        cdef Py_ssize_t i
        cdef Sensor s
        self.is_detached, self.used, self.spare = False, 0, -1
        for i in range(self.heads.shape[0]):
            self.heads[i], self.tracks[i].miss, self.tracks[i].pivotal = -1, 1, self.needed == 1
        for i in range(-self.deployed.shape[0], sensors.shape[0]):
            self.model.load(&s, &self.deployed[-1 - i, 0] if i < 0 else &sensors[i, 0])
            self.add(&s, 1)

    cdef double total_loss(self) nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        self.reattach()
        for i in range(self.heads.shape[0]):
            total += track_loss(self.tracks + i, self.objective)
        return total

    cdef inline const Track* nearest(self, const double* at) nogil:
        return self.tracks + self.tree_tracks[self.tree.find(at, INFINITY)]

    cdef float deficit(self, const double* at) nogil:
        cdef const Track* track = self.nearest(at)
        return track.weight * (track.miss - track.goal)

    cdef uint32_t log_miss_at(self, const double* at) nogil:
        return to_log_miss(self.nearest(at).miss)

    cdef double loss_scale(self, const Sensor* s) nogil:
        cdef Py_ssize_t i, count
        cdef double total = 0, p
        cdef const Track* track
        self.detach(s)
        cdef const Hearing* hearings = self.cache.of(s, &count)
        for i in range(count):
            track, p = self.tracks + hearings[i].track, hearings[i].chance
            total += track.weight * square(p * min(max(track.miss, track.goal / max(1 - p, 1e-4)), 1))
        return total / self.needed

    cdef Py_ssize_t penalise_short_cells(self) nogil:
        cdef Py_ssize_t i
        self.begin_penalties(&self.tracks.weight, self.heads.shape[0], sizeof(Track) // sizeof(float))
        for i in range(self.heads.shape[0]):
            if self.tracks[i].weight > 0 and self.tracks[i].miss > self.tracks[i].goal + <float>1e-6:
                self.penalise(&self.tracks[i].weight, i)
        return self.short_count

    cdef bint short_cell(self, double* at, double choice) nogil:
        """Set `at` to the ping of the greatest deficit among a few that `choice` picks."""
        cdef Py_ssize_t k, i, best = 0
        cdef const Track* track
        cdef float deficit, most = -INFINITY
        for k in range(64):
            i = <Py_ssize_t>(choice * self.tree.rows.shape[0])
            track = self.tracks + self.tree_tracks[self.tree.rows[i]]
            deficit = track.weight * (track.miss - track.goal)
            if deficit > most:
                most, best = deficit, i
            if most > 0 and k >= 2:
                break
            choice = 16807 * choice + PLASTIC
            choice -= floor(choice)
        memcpy(at, &self.tree.points[best, 0], 3 * sizeof(double))
        return True
