# Shortening a path until it bends only round the corners of barriers.

cdef inline double turn(const double* a, const double* b, const double* c) nogil:
    """Return a number that is positive if c lies to the left of the line from a to b."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


cdef inline bint wholly_right(const double* a, const double* b, const double* box) nogil:
    """Return whether a square, given as centre and half side, is right of the line from a to b."""
    return turn(a, b, box) + (box[2] + 1) * (fabs(b[0] - a[0]) + fabs(b[1] - a[1])) < 0


@cython.final
cdef class PathShortener:
    """A path is a list of rows of `points`. One thread uses one instance.

    The first rows are the corners, and `tips` holds the point of the barrier beside each. Tips lie
    off any free segment, so rounding cannot put one on the wrong side of a path along a wall.
    """

    cdef Barriers barriers
    cdef const double[:, ::1] points
    cdef const double[:, ::1] tips
    cdef const double[:, ::1] squares
    cdef const int32_t[::1] children
    cdef const int32_t[::1] first
    cdef const int32_t[::1] members
    cdef int32_t[::1] path
    cdef int32_t[::1] candidates
    cdef int32_t[::1] chain

    def __init__(self, Barriers barriers, points, tips, squares, children, first, members):
        """`squares` and `children` are as in `Quadtree`. A tile's members begin with its corners."""
        self.barriers = barriers
        self.points = points
        self.tips = tips
        self.squares = squares
        self.children = children
        self.first = first
        self.members = members
        self.path = np.empty(4 * len(points), np.int32)
        self.candidates = np.empty(len(tips) + 1, np.int32)
        self.chain = np.empty(len(tips) + 1, np.int32)

    cdef inline const double* at(self, Py_ssize_t node) nogil:
        return &self.points[node, 0]

    cdef Py_ssize_t collect(self, Py_ssize_t tile, const double* a, const double* b, const double* c,
                            Py_ssize_t count) nogil:
        """Add the corners whose tips are in an anticlockwise triangle to `candidates`."""
        cdef const double* box = &self.squares[tile, 0]
        cdef const double* tip
        cdef Py_ssize_t i
        for i in range(2):
            if (min(a[i], b[i], c[i]) > box[i] + box[2] + 1
                    or max(a[i], b[i], c[i]) < box[i] - box[2] - 1):
                return count
        if wholly_right(a, b, box) or wholly_right(b, c, box) or wholly_right(c, a, box):
            return count
        if self.children[tile]:
            for i in range(4):
                count = self.collect(self.children[tile] + i, a, b, c, count)
        for i in range(self.first[tile], self.first[tile + 1]):
            if self.members[i] >= self.tips.shape[0]:
                break
            tip = &self.tips[self.members[i], 0]
            if turn(a, b, tip) > 0 and turn(b, c, tip) > 0 and turn(c, a, tip) > 0:
                self.candidates[count] = self.members[i]
                count += 1
        return count

    cdef Py_ssize_t collect_near(self, Py_ssize_t tile, const double* a, const double* b,
                                 double length, Py_ssize_t count, Py_ssize_t most) nogil:
        """Collect the corners that a path shorter than `length` could pass, until over `most`."""
        cdef const double* point = &self.squares[tile, 0]
        cdef Py_ssize_t i
        if count > most or distance(a, point) + distance(point, b) - 3 * point[2] > length:
            return count
        if self.children[tile]:
            for i in range(4):
                count = self.collect_near(self.children[tile] + i, a, b, length, count, most)
        for i in range(self.first[tile], self.first[tile + 1]):
            point = self.at(self.members[i])
            if (self.members[i] < self.tips.shape[0]
                    and distance(a, point) + distance(point, b) < length):
                self.candidates[count] = self.members[i]
                count += 1
        return count

    cdef double length(self, Py_ssize_t size) nogil:
        """Return the length of the first `size` points of `path`, or infinity for none."""
        cdef double total = 0 if size else INFINITY
        cdef Py_ssize_t i
        for i in range(1, size):
            total += distance(self.at(self.path[i - 1]), self.at(self.path[i]))
        return total

    cdef Py_ssize_t bypass(self, int32_t before, int32_t node, int32_t after) nogil:
        """Put a shorter way past `node` in `chain`. Return its number of corners, or -1 if none.

        That way is the convex hull of the corners in the triangle of the three points.
        """
        cdef const double* a = self.at(before)
        cdef const double* b = self.at(node)
        cdef const double* c = self.at(after)
        cdef const double* here = a
        cdef double side = 1 if turn(a, b, c) > 0 else -1, length = 0
        cdef Py_ssize_t left, count = 0, i, best
        if (node < self.tips.shape[0] and side * turn(a, b, &self.tips[node, 0]) > 0
                and side * turn(b, c, &self.tips[node, 0]) > 0
                and side * turn(c, a, &self.tips[node, 0]) > 0):
            return -1
        if self.barriers.sees(a, c):
            return 0
        left = self.collect(0, a, b, c, 0) if side > 0 else self.collect(0, c, b, a, 0)
        while here != c:
            self.candidates[left] = after
            best = left
            for i in range(left):
                # The margin skips corners on a straight stretch, and any at `here` itself.
                if (side * turn(here, self.at(self.candidates[best]), self.at(self.candidates[i]))
                        < -1e-7 * (distance(here, self.at(self.candidates[best]))
                                   + distance(here, self.at(self.candidates[i])))):
                    best = i
            b = self.at(self.candidates[best])
            if not self.barriers.sees(here, b):
                return -1
            length += distance(here, b)
            here = b
            if best < left:
                self.chain[count] = self.candidates[best]
                count, left = count + 1, left - 1
                self.candidates[best] = self.candidates[left]
        b = self.at(node)
        return count if length < (distance(a, b) + distance(b, c)) * (1 - 1e-14) else -1

    cdef Py_ssize_t shorten_path(self, Py_ssize_t ahead) nogil:
        """Shorten the path stored from `ahead` on, move it to the front, and return its size."""
        cdef Py_ssize_t done = 0, count, i
        while ahead < self.path.shape[0]:
            count = -1
            if done >= 2:
                count = self.bypass(self.path[done - 2], self.path[done - 1], self.path[ahead])
            if count < 0 or done + count > ahead:
                self.path[done] = self.path[ahead]
                done, ahead = done + 1, ahead + 1
            else:
                done, ahead = done - 1, ahead - count
                for i in range(count):
                    self.path[ahead + i] = self.chain[i]
        return done
