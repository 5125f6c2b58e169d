# The visibility graph within each tile of the quadtree.

cdef inline bint is_tangent(const double* at, const double* outward, const double* other) nogil:
    """Return whether the line to `other` is a tangent at a corner. See `Corners.outward`."""
    cdef double x = other[0] - at[0], y = other[1] - at[1]
    return square(x * outward[0] + y * outward[1]) <= x * x + y * y


cdef inline int32_t find_root(int32_t* parents, int32_t member) nogil:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


def link_nodes(Barriers barriers, const double[:, ::1] points, const double[:, ::1] outward,
               const int32_t[::1] first, const int32_t[::1] members, int32_t[:, ::1] links):
    """Fill `links` with pairs that see each other. Return how many, or -1 if they do not fit.

    Tile t holds members[first[t] : first[t + 1]]. A shortest path needs only the tangents. A
    second pass adds just enough other pairs to join all that can be joined within the tile.
    """
    cdef int32_t[::1] parents = np.arange(members.shape[0] + 1, dtype=np.int32)
    cdef Py_ssize_t tile, count = 0
    cdef int32_t i, j, a, b
    cdef int second
    cdef bint tangent
    with nogil:
        for tile in range(first.shape[0] - 1):
            for second in range(2):
                for i in range(first[tile], first[tile + 1]):
                    for j in range(first[tile], i):
                        if second and find_root(&parents[0], i) == find_root(&parents[0], j):
                            continue
                        a, b = members[i], members[j]
                        tangent = (is_tangent(&points[a, 0], &outward[a, 0], &points[b, 0])
                                   and is_tangent(&points[b, 0], &outward[b, 0], &points[a, 0]))
                        if tangent == second or not barriers.sees(&points[a, 0], &points[b, 0]):
                            continue
                        if count == links.shape[0]:
                            with gil:
                                return -1
                        links[count, 0], links[count, 1] = a, b
                        count += 1
                        parents[find_root(&parents[0], i)] = find_root(&parents[0], j)
    return count


def nodes_in_sight(Barriers barriers, const double[:, ::1] points, const int32_t[::1] first,
                   const int32_t[::1] members, const double[:, ::1] places,
                   const int32_t[::1] tiles, Py_ssize_t most):
    """Return pairs of a place and a node of its tile that it sees, up to `most` for each place."""
    sizes = np.minimum(np.diff(first)[np.asarray(tiles)], most)
    result = np.empty((sizes.sum(dtype=np.int64), 2), np.int32)
    cdef int32_t[:, ::1] pairs = result
    cdef Py_ssize_t place, i, count = 0, limit
    with nogil:
        for place in range(places.shape[0]):
            limit = count + most
            for i in range(first[tiles[place]], first[tiles[place] + 1]):
                if count < limit and barriers.sees(&places[place, 0], &points[members[i], 0]):
                    pairs[count, 0], pairs[count, 1] = place, members[i]
                    count += 1
    return result[:count]


def adjacency(const int32_t[:, ::1] links, Py_ssize_t count):
    """Return `first` and `others`: node i is linked with others[first[i] : first[i + 1]]."""
    starts, ends = np.zeros(count + 2, np.int32), np.empty(2 * links.shape[0], np.int32)
    cdef int32_t[::1] first = starts, others = ends
    cdef Py_ssize_t i, side
    with nogil:
        for i in range(links.shape[0]):
            for side in range(2):
                first[links[i, side] + 2] += 1
        for i in range(count):
            first[i + 2] += first[i + 1]
        for i in range(links.shape[0]):
            for side in range(2):
                others[first[links[i, side] + 1]] = links[i, 1 - side]
                first[links[i, side] + 1] += 1
    return starts[: count + 1], ends


def components(const int32_t[:, ::1] links, Py_ssize_t count):
    """Return the label of each node's connected component."""
    result = np.arange(count, dtype=np.int32)
    cdef int32_t[::1] parents = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(links.shape[0]):
            parents[find_root(&parents[0], links[i, 0])] = find_root(&parents[0], links[i, 1])
        for i in range(count):
            parents[i] = find_root(&parents[0], i)
    return result
