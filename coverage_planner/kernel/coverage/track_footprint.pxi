# What one sensor detects of the tracks, exactly, at the places of their pings.

@cython.final
cdef class Pings:
    """The pings of all tracks, sorted into cubic buckets. All threads share one instance."""

    cdef const double[:, ::1] at  # [axis, ping]
    cdef const int32_t[::1] ranks  # each ping's track, as an index into `tracks`
    cdef const int32_t[::1] tracks  # the tracks that have enough pings to be detected
    cdef const Py_ssize_t[::1] starts  # each bucket's first ping
    cdef double low[3]
    cdef Py_ssize_t size[3]
    cdef double side
    cdef int min_pings

    def __init__(self, points, owners, int min_pings, low, size, double side):
        """`owners` is the track of each of the (N, 3) `points`.

        The buckets, `size` along each axis, begin at `low`. The outer ones hold all beyond them.
        """
        tracks = np.flatnonzero(np.bincount(owners) >= min_pings)
        kept = np.flatnonzero(np.isin(owners, tracks))
        cells = np.clip((points[kept] - low) / side, 0, np.subtract(size, 1)).astype(np.intp)
        buckets = np.ravel_multi_index(tuple(cells.T[::-1]), tuple(size[::-1]))
        order = np.argsort(buckets, kind="stable")
        self.at = np.array(points[kept[order]].T, order="C")
        self.ranks = np.searchsorted(tracks, owners[kept[order]]).astype(np.int32)
        self.starts = np.searchsorted(buckets[order], np.arange(np.prod(size) + 1))
        self.tracks, self.side, self.min_pings = tracks.astype(np.int32), side, min_pings
        for axis in range(3):
            self.low[axis], self.size[axis] = low[axis], size[axis]

    cdef inline Py_ssize_t bucket(self, double at, int axis) nogil:
        return <Py_ssize_t>clamp((at - self.low[axis]) / self.side, 0, self.size[axis] - 1)

    cdef inline double gap(self, double at, Py_ssize_t bucket, int axis) nogil:
        """Return the distance along one axis from a coordinate to a bucket."""
        cdef Py_ssize_t own = self.bucket(at, axis)
        if own == bucket:
            return 0
        return fabs(self.low[axis] + (bucket + (bucket < own)) * self.side - at)


@cython.final
cdef class TrackFootprint:
    """The tracks that one sensor detects, and how likely each is. One thread uses one instance."""

    cdef Pings pings
    cdef Footprint footprint
    # For each ping within the radius: its index, and first its squared distance, then its detection.
    cdef int32_t[::1] near
    cdef double[::1] values
    cdef int32_t[::1] bins
    # For each track and each j below `min_pings`: the probability that at most j pings are heard.
    cdef double[:, ::1] at_most
    cdef uint8_t[::1] touched
    # The result of `hear`.
    cdef int32_t[::1] tracks
    cdef double[::1] chances

    def __init__(self, SensorModel model, Pings pings):
        self.pings, self.footprint = pings, Footprint(model)
        count, tracks = pings.ranks.shape[0] + 1, pings.tracks.shape[0] + 1
        self.near, self.bins = np.empty((2, count), np.int32)
        self.values = np.empty(count)
        self.at_most = np.ones((tracks, pings.min_pings))
        self.touched = np.zeros(tracks, np.uint8)
        self.tracks, self.chances = np.empty(tracks, np.int32), np.empty(tracks)

    cdef Py_ssize_t gather(self, const Sensor* s) nogil:
        """List the pings within a sensor's radius, and return how many there are."""
        cdef Py_ssize_t i, y, z, row, count = 0, total = self.pings.ranks.shape[0]
        cdef double radius = s.radius + EDGE, limit = square(radius), half, away
        cdef double x0 = s.at[0], y0 = s.at[1], z0 = s.at[2]
        cdef int32_t* near = &self.near[0]
        cdef double* squares = &self.values[0]
        cdef const double* at = &self.pings.at[0, 0]
        radius += EDGE  # A ping on the border of two buckets may be in either.
        for z in range(self.pings.bucket(z0 - radius, 2), self.pings.bucket(z0 + radius, 2) + 1):
            for y in range(self.pings.bucket(y0 - radius, 1), self.pings.bucket(y0 + radius, 1) + 1):
                half = square(radius) - square(self.pings.gap(y0, y, 1)) - square(self.pings.gap(z0, z, 2))
                half, row = sqrt(max(half, 0)), (z * self.pings.size[1] + y) * self.pings.size[0]
                for i in range(self.pings.starts[row + self.pings.bucket(x0 - half, 0)],
                               self.pings.starts[row + self.pings.bucket(x0 + half, 0) + 1]):
                    away = square(at[i] - x0) + square(at[total + i] - y0) + square(at[2 * total + i] - z0)
                    near[count], squares[count] = i, away
                    count += away <= limit
        return count

    cdef double site_value(self, const Sensor* s, Py_ssize_t ping) nogil:
        """Return a site's own footprint in the cell of a ping, or 0 off the grid."""
        cdef Py_ssize_t cell[3]
        cdef int axis
        for axis in range(3):
            if not -NUDGE <= self.pings.at[axis, ping] <= self.footprint.model.size[axis] + NUDGE:
                return 0
            cell[axis] = min(<Py_ssize_t>(self.pings.at[axis, ping] + NUDGE),
                             self.footprint.model.size[axis] - 1)
        return self.footprint.model.footprints.values[s.site, cell[2], cell[1], cell[0]]

    cdef void detect(self, const Sensor* s, Py_ssize_t count) nogil:
        """Turn the squared distances of the listed pings into their detection."""
        cdef double* values = &self.values[0]
        cdef double x, y, dx, dy
        cdef Py_ssize_t i
        if s.site >= 0:
            for i in range(count):
                values[i] = min(self.site_value(s, self.near[i]) * s.detection, 1)
        elif s.fades:
            fade_points(values, &self.bins[0], count, s.radius, s.detection, &self.footprint.curve)
        else:
            for i in range(count):
                values[i] = s.detection
        for i in range(count if s.min_cosine >= -1 or self.footprint.sight is not None else 0):
            x, y = self.pings.at[0, self.near[i]], self.pings.at[1, self.near[i]]
            dx, dy = x - s.at[0], y - s.at[1]
            if s.min_cosine >= -1 and (dx * self.footprint.facing[0] + dy * self.footprint.facing[1]
                                       + EDGE < s.min_cosine * sqrt(dx * dx + dy * dy)):
                values[i] = 0
            elif values[i] > 0 and self.footprint.sight is not None and not self.sees(x, y):
                values[i] = 0

    cdef inline bint sees(self, double x, double y) nogil:
        return ((self.footprint.sight.shadows is None or self.footprint.sight.shadows.sees(x, y))
                and (self.footprint.sight.viewshed is None or self.footprint.sight.viewshed.sees(x, y)))

    cdef Py_ssize_t hear(self, const double* row) nogil:
        """Fill `tracks` and `chances` for a sensor, and return how many tracks it may detect."""
        cdef Py_ssize_t i, count, found = 0, kept = 0
        cdef int j, rank, needed = self.pings.min_pings
        cdef double* at_most
        cdef double p
        cdef Sensor* s = &self.footprint.s
        cdef int32_t* tracks = &self.tracks[0]
        cdef uint8_t* touched = &self.touched[0]
        cdef double* first = &self.at_most[0, 0]
        cdef const int32_t* ranks = &self.pings.ranks[0]
        cdef const int32_t* near = &self.near[0]
        cdef const double* values = &self.values[0]
        self.footprint.set_sensor(row)
        if s.radius <= 0:
            return 0
        if s.site >= 0:  # That radius reaches the centres of cells, and a ping may be in a corner.
            s.radius += 0.87
            if self.footprint.sight is not None:
                self.footprint.sight.look_from(s)
        count = self.gather(s)
        self.detect(s, count)
        for i in range(count):
            rank, p = ranks[near[i]], values[i]
            tracks[found] = rank
            found += 1 - touched[rank]
            touched[rank], at_most = 1, first + <Py_ssize_t>rank * needed
            for j in range(needed - 1, 0, -1):
                at_most[j] += p * (at_most[j - 1] - at_most[j])
            at_most[0] *= 1 - p
        for i in range(found):
            rank = tracks[i]
            touched[rank], at_most = 0, first + <Py_ssize_t>rank * needed
            p = 1 - at_most[needed - 1]
            for j in range(needed):
                at_most[j] = 1
            tracks[kept], self.chances[kept] = self.pings.tracks[rank], p
            kept += p > 0
        return kept

    def of(self, const double[::1] sensor):
        """Return the tracks that a sensor may detect, and the probability for each."""
        cdef Py_ssize_t i, count
        with nogil:
            count = self.hear(&sensor[0])
        if self.footprint.sight is not None:
            self.footprint.sight.check()
        tracks, chances = np.empty(count, np.intp), np.empty(count)
        cdef Py_ssize_t[::1] out_tracks = tracks
        cdef double[::1] out_chances = chances
        for i in range(count):
            out_tracks[i], out_chances[i] = self.tracks[i], self.chances[i]
        return tracks, chances
