# Forbidden cells as boxes, and where a segment meets them.

def find_boxes(const uint8_t[:, ::1] forbidden, int32_t[:, ::1] boxes):
    """Cover the forbidden cells with boxes of x0, y0, x1, y1. Return how many, or -1 if too many.

    A run of cells along a row joins the box below it if it has the same ends.
    """
    cdef Py_ssize_t width = forbidden.shape[1], count = 0, x, y, first, box
    cdef int32_t[::1] begun_at = np.full(width, -1, np.int32)
    with nogil:
        for y in range(forbidden.shape[0]):
            x = 0
            while x < width and count >= 0:
                first = x
                while x < width and forbidden[y, x]:
                    x += 1
                if x > first:
                    box = begun_at[first]
                    if box >= 0 and boxes[box, 2] == x and boxes[box, 3] == y:
                        boxes[box, 3] = y + 1
                    elif count == boxes.shape[0]:
                        count = -1
                    else:
                        boxes[count, 0], boxes[count, 1] = first, y
                        boxes[count, 2], boxes[count, 3] = x, y + 1
                        begun_at[first] = count
                        count += 1
                x += 1
    return count


cdef inline double distance(const double* a, const double* b) nogil:
    return sqrt(square(a[0] - b[0]) + square(a[1] - b[1]))


cdef struct Slab:
    # A segment as seen along one normal of the grown boxes.
    double x, y, start, inverse, margin


cdef inline void aim(Slab* slab, const double* normal, const double* ends, double margin) nogil:
    cdef double along = normal[0] * ends[2] + normal[1] * ends[3]
    slab.x, slab.y, slab.margin = normal[0], normal[1], margin
    slab.start = normal[0] * ends[0] + normal[1] * ends[1]
    slab.inverse = 1 / along if fabs(along) > 1e-100 else 1e100


cdef inline void narrow(const Slab* slab, double low, double high, double* span) nogil:
    """Cut `span` down to the part of the segment from `low` to `high`, and the margin beyond."""
    cdef double one = (low - slab.margin - slab.start) * slab.inverse
    cdef double other = (high + slab.margin - slab.start) * slab.inverse
    span[0] = max(span[0], min(one, other))
    span[1] = min(span[1], max(one, other))


@cython.final
cdef class Barriers:
    """The boxes of several masks, each in its own frame and grown by a convex polygon.

    A mask's boxes are the leaves of a full binary tree of bounding boxes, in which the children
    of row i are rows 2i and 2i + 1. Any number of threads may use one instance.
    """

    cdef const double[:, ::1] boxes
    cdef const int64_t[:, ::1] trees
    cdef const double[:, ::1] frames
    cdef const double[:, ::1] normals
    cdef const double[:, ::1] margins

    def __init__(self, boxes, trees, frames, normals, margins):
        """Each mask has a row in `trees`, `frames` and `margins`.

        In `trees` it is the mask's offset in `boxes` and its number of leaves. In `frames` it is
        its origin, cosine and sine. In `margins` it is its growth along each of up to 8 `normals`,
        which begin with the x and y axes and never point down.
        """
        self.boxes = boxes
        self.trees = trees
        self.frames = frames
        self.normals = normals
        self.margins = margins

    cdef bint meets(self, const double* a, const double* b, double after, double* first) nogil:
        """Return whether the segment from a to b meets a box beyond the fraction `after` of it.

        Unless `first` is NULL, it gets the fractions at which the first such box is entered and
        left.
        """
        cdef Slab slabs[8]
        cdef Py_ssize_t stack[64]
        cdef double ends[4]
        cdef double span[2]
        cdef const double* frame
        cdef const double* box
        cdef Py_ssize_t mask, node, depth, k, aimed, leaves
        cdef double before = 1
        for mask in range(self.trees.shape[0]):
            frame, leaves = &self.frames[mask, 0], self.trees[mask, 1]
            ends[0] = (a[0] - frame[0]) * frame[2] + (a[1] - frame[1]) * frame[3]
            ends[1] = (a[1] - frame[1]) * frame[2] - (a[0] - frame[0]) * frame[3]
            ends[2] = (b[0] - a[0]) * frame[2] + (b[1] - a[1]) * frame[3]
            ends[3] = (b[1] - a[1]) * frame[2] - (b[0] - a[0]) * frame[3]
            for k in range(2):
                aim(&slabs[k], &self.normals[k, 0], ends, self.margins[mask, k])
            stack[0], depth, aimed = 1, 1, 2
            while depth:
                depth -= 1
                node = stack[depth]
                box = &self.boxes[self.trees[mask, 0] + node, 0]
                span[0], span[1] = after, INFINITY
                narrow(&slabs[0], box[0], box[2], span)
                narrow(&slabs[1], box[1], box[3], span)
                if span[0] >= min(span[1], before):
                    continue
                # The slanted sides cut little off a box that is larger than its margin.
                if node >= leaves or box[2] - box[0] + box[3] - box[1] < slabs[0].margin:
                    for k in range(2, self.normals.shape[0]):
                        if k == aimed:
                            aim(&slabs[k], &self.normals[k, 0], ends, self.margins[mask, k])
                            aimed += 1
                        narrow(
                            &slabs[k],
                            min(slabs[k].x * box[0], slabs[k].x * box[2]) + slabs[k].y * box[1],
                            max(slabs[k].x * box[0], slabs[k].x * box[2]) + slabs[k].y * box[3],
                            span,
                        )
                    if span[0] >= min(span[1], before):
                        continue
                if node < leaves:
                    # The nearer child goes first, so that a hit in it rules out the other.
                    box = &self.boxes[self.trees[mask, 0] + 2 * node, 0]
                    k = first != NULL and ((box[4] + box[6] - box[0] - box[2]) * ends[2]
                                           + (box[5] + box[7] - box[1] - box[3]) * ends[3] < 0)
                    stack[depth], stack[depth + 1] = 2 * node + 1 - k, 2 * node + k
                    depth += 2
                elif first == NULL:
                    return True
                else:
                    first[0], first[1], before = span[0], span[1], span[0]
                    if before <= after:
                        return True
        return before < 1

    cdef inline bint sees(self, const double* a, const double* b) nogil:
        return not self.meets(a, b, 0, NULL)

    def clear(self, const double[:, ::1] starts, const double[:, ::1] ends):
        """Return whether each segment is clear of every box. A segment may be a single point."""
        result = np.empty(starts.shape[0], np.uint8)
        cdef uint8_t[::1] found = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(starts.shape[0]):
                found[i] = self.sees(&starts[i, 0], &ends[i, 0])
        return result.view(bool)

    def free_spans(self, const double[:, ::1] starts, const double[:, ::1] ends,
                   bint first_only=False):
        """Return the free parts of segments, in order: each one's row, start and end fraction."""
        cdef double[:, ::1] found
        cdef double blocked[2]
        cdef double at = 0
        cdef Py_ssize_t i = 0, count
        parts = []
        while not parts or i < starts.shape[0]:
            part = np.empty((1 << 14, 3))
            found, count = part, 0
            with nogil:
                while i < starts.shape[0] and count < found.shape[0]:
                    if not self.meets(&starts[i, 0], &ends[i, 0], at, blocked):
                        blocked[0] = blocked[1] = 1
                    if blocked[0] > at:
                        found[count, 0], found[count, 1], found[count, 2] = i, at, blocked[0]
                        count += 1
                        if first_only:
                            blocked[1] = 1
                    at = blocked[1]
                    if at >= 1:
                        i, at = i + 1, 0
            parts.append(part[:count])
        rows, low, high = np.concatenate(parts).T
        return rows.astype(np.intp), low, high
