# Obstacles, and exact shadow casting.
#
# Light spreads from the sensor through the mask row by row, in beams: bundles of rays that cross
# one free run of a row. A ray's slope is in columns per row. A sensor's own cell never blocks it.

cdef extern from *:
    """
    #if defined(_MSC_VER)
    #include <intrin.h>
    static int lowest_bit(uint64_t w) { unsigned long i; _BitScanForward64(&i, w); return i; }
    static int highest_bit(uint64_t w) { unsigned long i; _BitScanReverse64(&i, w); return i; }
    #else
    #define lowest_bit(w) __builtin_ctzll(w)
    #define highest_bit(w) (63 - __builtin_clzll(w))
    #endif
    """
    int lowest_bit(uint64_t) nogil
    int highest_bit(uint64_t) nogil


cdef struct Beam:
    double low, high    # the slopes of its rays
    double left, right  # its free run, in columns from the sensor


@cython.final
cdef class Walls:
    """A mask of cells that block, one bit each. Beyond its edges nothing does."""

    cdef const uint64_t[:, ::1] bits
    cdef Plane plane
    cdef Py_ssize_t width, height
    cdef bint aligned  # whether the problem's rows are parallel to the mask's

    def __init__(self, mask, affine, double scale, bint aligned):
        """`affine` maps the problem's cells to the mask's, which are `scale` times finer."""
        self.height, self.width = mask.shape
        packed = np.zeros((self.height, (self.width // 64 + 1) * 8), np.uint8)
        packed[:, : (self.width + 7) // 8] = np.packbits(mask, axis=1, bitorder="little")
        self.bits = packed.view("<u8")
        # The small shift keeps points off the borders of cells, and rays off their corners.
        self.plane = plane_of(affine + np.array([[0, 0, NUDGE], [0, 0, 0.618 * NUDGE]]), scale)
        self.aligned = aligned

    cdef inline Py_ssize_t column(self, double u) nogil:
        """Return the column at a coordinate, with -1 and `width` for all beyond the edges."""
        return <Py_ssize_t>clamp(u + 1, 0, self.width + 1) - 1

    cdef inline Py_ssize_t row(self, double v) nogil:
        return <Py_ssize_t>clamp(v + 1, 0, self.height + 1) - 1

    cdef inline Py_ssize_t first(self, const uint64_t* row, Py_ssize_t x, Py_ssize_t last,
                                 uint64_t flip) nogil:
        """Return the first wall from x on, or past `last` if none. `flip` inverts the row."""
        cdef Py_ssize_t word = x >> 6
        if x > last:
            return x
        cdef uint64_t found = (row[word] ^ flip) >> (x & 63) << (x & 63)
        while not found:
            word += 1
            if word << 6 > last:
                return last + 1
            found = row[word] ^ flip
        return (word << 6) + lowest_bit(found)

    cdef inline double wall_after(self, const uint64_t* row, Py_ssize_t x, Py_ssize_t last) nogil:
        """Return where the first wall among the columns x to `last` begins."""
        x = self.first(row, max(x, 0), last, 0)
        return x if x <= last else FAR

    cdef inline double wall_before(self, const uint64_t* row, Py_ssize_t x, Py_ssize_t least) nogil:
        """Return where the nearest wall at or left of column x ends, back to column `least`."""
        cdef Py_ssize_t word = x >> 6
        if x < max(least, 0):
            return -FAR
        cdef uint64_t found = row[word] << (63 - (x & 63)) >> (63 - (x & 63))
        while not found:
            if word << 6 <= max(least, 0):
                return -FAR
            word -= 1
            found = row[word]
        return (word << 6) + highest_bit(found) + 1

    cdef inline bint contains(self, double x, double y) nogil:
        cdef Py_ssize_t column = self.column(across(&self.plane, x, y))
        cdef Py_ssize_t row = self.row(along(&self.plane, x, y))
        return (0 <= row < self.height and column >= 0
                and (self.bits[row, column >> 6] >> (column & 63)) & 1)

    def contains_cells(self, shape):
        """Return which of the problem's cells have their centre in a wall."""
        result = np.empty(shape, bool)
        cdef uint8_t[:, :, ::1] out = result.view(np.uint8)
        cdef Py_ssize_t x, y
        with nogil:
            for y in range(out.shape[1]):
                for x in range(out.shape[2]):
                    out[0, y, x] = self.contains(x + 0.5, y + 0.5)
        return result

    def contains_each(self, const double[:, ::1] sensors):
        """Return which sensors stand in a wall."""
        return np.array([self.contains(sensors[i, 0], sensors[i, 1]) for i in range(len(sensors))], bool)


@cython.final
cdef class ShadowCaster:
    """What one sensor sees past the walls. One thread uses one instance."""

    cdef Walls walls
    cdef Beam* beams
    cdef Py_ssize_t count, capacity
    cdef Py_ssize_t[:, ::1] spans  # for each row from -1, the range of its beams
    cdef Py_ssize_t lowest, highest  # the first and last lit row
    cdef double u, v
    cdef bint out_of_memory

    def __init__(self, Walls walls):
        self.walls = walls
        self.spans = np.zeros((walls.height + 2, 2), np.intp)

    def __dealloc__(self):
        free(self.beams)

    cdef inline void add_beam(self, double low, double high, double left, double right) nogil:
        cdef Beam* more
        if self.count == self.capacity:
            more = <Beam*>realloc(self.beams, (2 * self.capacity + 1024) * sizeof(Beam))
            if more == NULL:
                self.out_of_memory = True
                return
            self.beams, self.capacity = more, 2 * self.capacity + 1024
        more = self.beams + self.count
        more.low, more.high, more.left, more.right = low, high, left, right
        self.count += 1

    cdef void cast(self, const Sensor* s) nogil:
        """Compute the beams of a sensor, out to its radius."""
        cdef double radius = min(s.radius * self.walls.plane.scale, FAR) + 1
        cdef double left = -FAR, right = FAR
        cdef const uint64_t* bits
        self.u = across(&self.walls.plane, s.at[0], s.at[1])
        self.v = along(&self.walls.plane, s.at[0], s.at[1])
        cdef Py_ssize_t row = self.walls.row(self.v), column = self.walls.column(self.u)
        if 0 <= row < self.walls.height:
            bits = &self.walls.bits[row, 0]
            left = self.walls.wall_before(bits, column - 1, self.walls.column(self.u - radius))
            right = self.walls.wall_after(bits, column + 1, self.walls.column(self.u + radius))
        self.count = 0
        self.add_beam(-FAR, FAR, left - self.u, right - self.u)
        self.spans[row + 1, 0], self.spans[row + 1, 1] = 0, self.count
        self.highest = self.spread(row, 1, max(row + 1 - self.v, 1e-12), radius)
        self.lowest = self.spread(row, -1, max(self.v - row, 1e-12), radius)

    cdef Py_ssize_t spread(self, Py_ssize_t row, int way, double near, double radius) nogil:
        """Spread the light from the sensor's row, whose edge is `near`. Return the last lit row."""
        cdef Py_ssize_t start = 0, stop = min(self.count, 1), i
        cdef double low, high, inverse, half
        cdef double next_inverse = 1 / near, next_half = sqrt((radius - near) * (radius + near))
        cdef Beam w
        while start < stop and near < radius and -1 <= row + way <= self.walls.height:
            row += way
            # These two are slow, so they are computed while the row before is split.
            inverse, half = next_inverse, next_half
            next_inverse = 1 / (near + 1)
            next_half = sqrt((radius - (near + 1)) * (radius + (near + 1)))
            self.spans[row + 1, 0] = self.count
            for i in range(start, stop):
                w = self.beams[i]
                low = max(w.low, max(w.left, -half) * inverse)
                high = min(w.high, min(w.right, half) * inverse)
                if high - low <= 1e-12 * inverse:
                    continue
                if 0 <= row < self.walls.height:
                    self.split_beam(&self.walls.bits[row, 0], low, high, near, inverse, half)
                else:
                    self.add_beam(low, high, -FAR, FAR)
            start, stop = self.spans[row + 1, 0], self.count
            self.spans[row + 1, 1] = stop
            near += 1
        return row

    cdef inline void split_beam(self, const uint64_t* bits, double low, double high, double near,
                           double inverse, double half) nogil:
        """Add a beam for each free run of a row that the rays from `low` to `high` enter."""
        cdef Py_ssize_t least = self.walls.column(self.u + max(low * near + min(low, 0), -half))
        cdef Py_ssize_t last = self.walls.column(self.u + min(high * near + max(high, 0), half))
        cdef double left, right = self.walls.wall_after(bits, least, last)
        if right == FAR:
            self.add_beam(low, high, -FAR, FAR)
            return
        cdef Py_ssize_t x = self.walls.column(self.u + low * near)
        cdef Py_ssize_t entry = self.walls.column(self.u + high * near)
        left = -FAR if right >= x else self.walls.wall_before(bits, x - 1, least)
        while True:
            right = self.walls.wall_after(bits, x, last)
            if right > x:
                self.add_beam(max(low, (left - self.u) * inverse), min(high, (right - self.u) * inverse),
                          left - self.u, right - self.u)
            if right > entry:
                return
            x = self.walls.first(bits, <Py_ssize_t>right + 1, entry, ~(<uint64_t>0))
            if x > entry:
                return
            left = x

    cdef inline bint sees(self, double x, double y) nogil:
        """Return whether a point within the radius is lit."""
        cdef double u = across(&self.walls.plane, x, y) - self.u, v = along(&self.walls.plane, x, y)
        cdef Py_ssize_t row = self.walls.row(v), middle
        if row < self.lowest or row > self.highest:
            return False
        cdef double away = max(fabs(v - self.v), 1e-12)
        cdef Py_ssize_t start = self.spans[row + 1, 0], count = self.spans[row + 1, 1] - start
        if not count:
            return False
        while count > 1:
            middle = count >> 1
            start += middle * (self.beams[start + middle].low * away <= u)
            count -= middle
        cdef const Beam* w = self.beams + start
        return (max(w.low * away, w.left) <= u) & (u < min(w.high * away, w.right))

    cdef void light_row(self, uint16_t* lit, const float* xs, const float* ys, int width,
                        float y) nogil:
        """Set `lit` to whether each of a row of points is lit. Most of them lie at this `y`."""
        cdef double v = along(&self.walls.plane, 0, y), away = max(fabs(v - self.v), 1e-12)
        cdef double offset = self.u - across(&self.walls.plane, 0, y)
        cdef double scale = 1 / self.walls.plane.u[0] if self.walls.aligned else 0
        cdef Py_ssize_t i, row = self.walls.row(v)
        cdef const Beam* w
        memset(lit, 0, width * sizeof(uint16_t))
        if self.walls.aligned and self.lowest <= row <= self.highest:
            for i in range(self.spans[row + 1, 0], self.spans[row + 1, 1]):
                w = self.beams + i
                light_span(lit, xs, width, (max(w.low * away, w.left) + offset) * scale,
                           (min(w.high * away, w.right) + offset) * scale)
        if not self.walls.aligned:
            y = NAN
        for i in range(width):
            if ys[i] != y:
                lit[i] = self.sees(xs[i], ys[i])

    cdef void hide_row(self, uint8_t* seen, Py_ssize_t y, Py_ssize_t start, Py_ssize_t stop) nogil:
        """Zero `seen[x]` for the problem's cells from `start` to `stop` that lie in shadow."""
        cdef Py_ssize_t x, i, row, lit
        cdef double v, away, offset, scale
        cdef const Beam* w
        if not self.walls.aligned:
            for x in range(start, stop):
                seen[x] = seen[x] and self.sees(x + 0.5, y + 0.5)
            return
        v = along(&self.walls.plane, 0, y + 0.5)
        row, away = self.walls.row(v), max(fabs(v - self.v), 1e-12)
        offset, scale = self.u - across(&self.walls.plane, 0, y + 0.5), 1 / self.walls.plane.u[0]
        if self.lowest <= row <= self.highest:
            for i in range(self.spans[row + 1, 0], self.spans[row + 1, 1]):
                w = self.beams + i
                lit = first_centre((max(w.low * away, w.left) + offset) * scale, stop)
                x = first_centre((min(w.high * away, w.right) + offset) * scale, stop)
                if x > max(lit, start):
                    memset(seen + start, 0, max(lit - start, 0))
                    start = x
        memset(seen + start, 0, max(stop - start, 0))
