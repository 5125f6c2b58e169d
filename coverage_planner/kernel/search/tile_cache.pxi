# A tile is a footprint as a dense array on a search grid, whether it comes from a curve, shadows, a
# sector or a site's own grid. This file makes and caches tiles.

cdef enum:
    MAX_PARTS = 16
    # A cache takes its memory in parts of at least this many values, as it fills.
    PART_VALUES = 1 << 20


cdef struct Tile:
    int x, y, z               # its first cell
    int width, height, layers # the width is a multiple of LANES
    uint16_t* values


cdef struct CacheEntry:
    double at[4]  # the position and the type's index
    int64_t since  # how many values had been written to the buffer before it
    Tile tile


cdef inline Py_ssize_t volume(const Tile* tile) nogil:
    return <Py_ssize_t>tile.width * tile.height * tile.layers


cdef inline uint64_t row_hash(const double* at, int columns) nogil:
    """Return 24 bits that depend on the first columns of a sensor's row."""
    cdef uint64_t key = 0, word
    cdef int k
    for k in range(columns):
        memcpy(&word, &at[k], 8)
        key = (key ^ word ^ (key >> 29)) * 0x9E3779B97F4A7C15ULL
    return key >> 40


def sample_points(const uint8_t[:, :, :] matters, shape):
    """Return the x and y at which each search cell's visibility is tested, as [y, 2, x].

    That is the centre of the nearest cell that `matters`, which is therefore not in a wall. Each
    row has LANES more entries, which hold the y that its points have in the open.
    """
    result = np.zeros((shape[1], 2, shape[2] + LANES), np.float32)
    cdef Py_ssize_t columns = shape[2]
    cdef float[:, :, ::1] out = result
    cdef double wide = <double>matters.shape[2] / columns
    cdef double tall = <double>matters.shape[1] / out.shape[0], gap, least
    cdef Py_ssize_t i, j, x, y, middle_x, middle_y
    with nogil:
        for j in range(out.shape[0]):
            middle_y = <Py_ssize_t>((j + 0.5) * tall)
            out[j, 1, :] = middle_y + 0.5
            for i in range(columns):
                middle_x = <Py_ssize_t>((i + 0.5) * wide)
                out[j, 0, i] = middle_x + 0.5
                if matters[0, middle_y, middle_x]:
                    continue
                least = INFINITY
                for y in range(<Py_ssize_t>(j * tall), first_centre((j + 1) * tall + 0.49, matters.shape[1])):
                    for x in range(<Py_ssize_t>(i * wide),
                                   first_centre((i + 1) * wide + 0.49, matters.shape[2])):
                        if matters[0, y, x]:
                            gap = square(x - middle_x) + square(y - middle_y)
                            if gap < least:
                                least, out[j, 0, i], out[j, 1, i] = gap, x + 0.5, y + 0.5
    return result


@cython.final
cdef class TileCache:
    """The most recent tiles of one search grid, in a ring buffer. One thread uses one instance.

    A tile depends only on its sensor, so the cache changes no result.
    """

    cdef SensorModel model
    cdef Sight sight
    cdef const float[:, :, ::1] points  # None on the problem's own cells
    cdef int size[3]
    cdef double scale[3]
    cdef list owned  # the arrays behind `parts`
    cdef uint16_t* parts[MAX_PARTS]
    cdef Py_ssize_t part_size, capacity  # in values
    cdef uint16_t[::1] sector
    cdef uint8_t[::1] seen
    cdef uint8_t[::1] storage
    cdef CacheEntry* entries
    cdef uint64_t last_slot
    cdef int64_t written
    cdef readonly Py_ssize_t made

    def __init__(self, SensorModel model, shape, points, CoarseTerrain coarse, Py_ssize_t capacity):
        """`points` is from `sample_points`. It holds about `capacity` bytes, or two tiles."""
        self.model, self.points, self.sight = model, points, sight_for(model, coarse)
        for axis in range(3):
            self.size[axis] = shape[2 - axis]
            self.scale[axis] = <double>self.size[axis] / model.size[axis]
        largest = shape[0] * shape[1] * (shape[2] + LANES)
        self.part_size = max(min(capacity // 4, <Py_ssize_t>PART_VALUES), largest)
        self.capacity = self.part_size * min(max(capacity // 2 // self.part_size, 2), <int>MAX_PARTS)
        self.owned = []
        self.add_part()
        self.sector = np.empty(largest, np.uint16)
        self.seen = np.empty(shape[2], np.uint8)
        slots = 1 << int(min(capacity >> 10, 2 * largest)).bit_length()
        self.storage = np.zeros(slots * sizeof(CacheEntry), np.uint8)
        self.entries, self.last_slot = <CacheEntry*>&self.storage[0], slots - 1
        self.written = 2 * self.capacity  # This makes every empty slot count as overwritten.

    cdef add_part(self):
        cdef uint16_t[::1] part = np.empty(self.part_size, np.uint16)
        self.owned.append(part)
        self.parts[len(self.owned) - 1] = &part[0]

    cdef bint grow(self) with gil:
        try:
            self.add_part()
        except MemoryError:
            return False
        return True

    cdef uint16_t* room_for(self, Py_ssize_t values) nogil:
        """Advance `written` to where so many values fit within one part, and return that place."""
        if self.written % self.part_size + values > self.part_size:
            self.written += self.part_size - self.written % self.part_size
        cdef Py_ssize_t start = self.written % self.capacity
        if self.parts[start // self.part_size] == NULL and not self.grow():
            self.written, start = self.written + self.capacity - start, 0
        return self.parts[start // self.part_size] + start % self.part_size

    cdef inline Offsets offsets(self, const Sensor* s, const Tile* tile, int z) nogil:
        cdef Offsets o
        cdef double per = 1 / s.radius
        o.step_x, o.step_y = per / self.scale[0], per / self.scale[1]
        o.x = ((tile.x + 0.5) / self.scale[0] - s.at[0]) * per
        o.y = ((tile.y + 0.5) / self.scale[1] - s.at[1]) * per
        o.z = ((tile.z + z + 0.5) / self.scale[2] - s.at[2]) * per
        o.width, o.height = tile.width, tile.height
        return o

    cdef Tile tile_of(self, const Sensor* s) nogil:
        """Return a sensor's tile, which is valid until the next call."""
        cdef Tile tile
        if s.radius <= 0:
            memset(&tile, 0, sizeof(Tile))
            return tile
        cdef CacheEntry* entry = self.entries + (row_hash(s.at, 4) & self.last_slot)
        if (self.written - entry.since > self.capacity
                or memcmp(entry.at, s.at, 4 * sizeof(double))):
            memcpy(entry.at, s.at, 4 * sizeof(double))
            self.make(s, entry)
        tile = entry.tile
        if s.min_cosine >= -1 and volume(&tile):
            cut_sector(&self.sector[0], tile.values, self.offsets(s, &tile, 0),
                       cos(s.at[4]), sin(s.at[4]), s.min_cosine)
            tile.values = &self.sector[0]
        return tile

    cdef void make(self, const Sensor* s, CacheEntry* entry) nogil:
        """Write a sensor's tile, as if it saw all round, over the oldest tiles."""
        cdef Tile* tile = &entry.tile
        cdef int low[3]
        cdef int count[3]
        cdef int axis, z
        cdef double radius = s.radius * self.model.factors[s.type_index, 5] if s.site < 0 else s.radius
        for axis in range(3):
            low[axis] = first_centre((s.at[axis] - radius - EDGE) * self.scale[axis], self.size[axis])
            count[axis] = max(
                past_centres((s.at[axis] + radius + EDGE) * self.scale[axis], self.size[axis])
                - low[axis], 0)
        tile.x, tile.y, tile.z = low[0], low[1], low[2]
        tile.width, tile.height, tile.layers = (count[0] + LANES - 1) & -LANES, count[1], count[2]
        tile.values = self.room_for(volume(tile))
        entry.since = self.written
        # The whole box counts as written before it is trimmed, since it overwrites that much.
        self.written += volume(tile)
        self.made += 1
        if s.site >= 0:
            self.copy_site(s, tile, count[0])
        else:
            for z in range(tile.layers):
                fill_tile(tile.values + z * tile.width * tile.height, self.offsets(s, tile, z),
                          s.detection, &self.model.rings[s.type_index, 0] if s.fades else NULL,
                          self.model.rings.shape[1] - 1)
        if self.sight is not None and volume(tile):
            self.apply_visibility(s, tile, count[0])
        if (self.sight is not None or s.site >= 0) and tile.layers == 1:
            self.trim(tile, count[0])

    cdef void copy_site(self, const Sensor* s, Tile* tile, int columns) nogil:
        cdef uint16_t* out = tile.values
        cdef const double* own
        cdef int x, y, z
        memset(out, 0, volume(tile) * sizeof(uint16_t))
        for z in range(tile.z, tile.z + tile.layers):
            for y in range(tile.y, tile.y + tile.height):
                own = &self.model.footprints.values[
                    s.site, <int>((z + 0.5) / self.scale[2]), <int>((y + 0.5) / self.scale[1]), 0]
                for x in range(columns):
                    out[x] = <uint16_t>(0.5 + CERTAIN * min(
                        s.detection * own[<int>((tile.x + x + 0.5) / self.scale[0])], 1))
                out += tile.width

    cdef void apply_visibility(self, const Sensor* s, Tile* tile, int columns) nogil:
        """Zero what the sensor does not see."""
        cdef uint16_t* out = tile.values
        cdef uint8_t* seen = &self.seen[tile.x]
        cdef Sensor farther = s[0]
        cdef int x, y
        # A cell's sample point may lie beyond the radius, although its middle is within it.
        farther.radius += 0 if self.points is None else 0.5 / self.scale[0] + 0.5 / self.scale[1] + 1
        self.sight.look_from(&farther)
        for y in range(tile.y, tile.y + tile.height):
            memset(out + columns, 0, (tile.width - columns) * sizeof(uint16_t))
            if self.points is None:
                for x in range(columns):
                    seen[x] = out[x] != 0
                self.sight.hide_row(&self.seen[0], y, tile.x, tile.x + columns)
                for x in range(columns):
                    out[x] *= seen[x]
                self.sight.hide_approximately(out, y, tile.x, columns)
            else:
                self.sight.hide_points(out, &self.sector[0], &self.points[y, 0, tile.x],
                                       &self.points[y, 1, tile.x], tile.width,
                                       self.points[y, 1, self.size[0]])
            out += tile.width

    cdef void trim(self, Tile* tile, int columns) nogil:
        """Cut off the empty rows and columns round the edge of a flat tile."""
        cdef uint16_t* anywhere = &self.sector[0]
        cdef const uint16_t* row
        cdef uint16_t found
        cdef int x, y, top = tile.height, bottom = 0, left = 0, right = columns, width
        memset(anywhere, 0, columns * sizeof(uint16_t))
        for y in range(tile.height):
            row, found = tile.values + y * tile.width, 0
            for x in range(columns):
                anywhere[x] |= row[x]
                found |= row[x]
            if found:
                top, bottom = min(top, y), y + 1
        if not bottom:
            tile.height = 0
            return
        while not anywhere[left]:
            left += 1
        while not anywhere[right - 1]:
            right -= 1
        width = (right - left + LANES - 1) & -LANES
        left = min(left, tile.width - width)
        for y in range(bottom - top):
            memmove(tile.values + y * width, tile.values + (top + y) * tile.width + left,
                    width * sizeof(uint16_t))
        tile.x, tile.y, tile.width, tile.height = tile.x + left, tile.y + top, width, bottom - top
