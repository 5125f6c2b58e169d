# The exact viewshed of a whole footprint, at a cost that follows its cells and not its sight lines.
#
# The footprint is cut into narrow wedges, and each is swept outward line by line (see
# wedge_loops.h). The sweep keeps a floor and a ceiling for the horizon. A target below the floor is
# hidden, and one above the ceiling is seen. For the few between, `Viewshed` tests the lines whose
# own ceiling is above the target. So the result is that of `Viewshed.sees` in every cell.

cdef extern from "visibility/wedge_loops.h" nogil:
    enum:
        RAYS
        HIDDEN
        SEEN
        UNDECIDED
    float UNKNOWN_HEIGHT

    ctypedef struct Profile:
        float z[RAYS]
        float start, spacing, distance, top, size, kink, twist
        int first, edges

    ctypedef struct Ceiling:
        float own[RAYS]
        float all[RAYS]
        int line

    ctypedef struct Floor:
        float slopes[RAYS]
        float least

    int copy_heights(float*, const double*, Py_ssize_t, int, double, Py_ssize_t)
    int judge_targets(int32_t*, const float*, int, float, float, const Profile*, const float*,
                      const float*)
    int measure_profile(Profile*, const Profile*, float)
    int raise_horizon(Ceiling*, Floor*, const float*, const Profile*, float, float)


cdef struct Wedge:
    int axis  # of the terrain, along which the lines follow each other
    int way, side  # 1 or -1: its direction along that axis, and along the other
    double low, high  # how far its first and last ray move sideways from line to line
    double length  # along the axis, to the last target within the radius
    # Whether each target's first and last crossing of the other axis need a test. The bounds leave
    # out one before the first line, and one after the last where the target is not at a centre.
    bint open_ends


cdef inline Py_ssize_t rounded_up(double value) nogil:
    return <Py_ssize_t>value + (<Py_ssize_t>value < value)


cdef inline float between_rays(const float* slopes, int ray, float share) nogil:
    return (1 - share) * slopes[ray] + share * slopes[ray + 1]


@cython.final
cdef class WedgeSweep:
    """The problem's cells that one sensor sees over the ground. One thread uses one instance."""

    cdef Viewshed viewshed
    cdef Terrain terrain
    cdef Py_ssize_t size[2]  # of the problem's grid
    cdef double scale[2]  # a point of that grid is at scale * x + shift in the terrain
    cdef double shift[2]
    cdef bint parallel  # whether the two grids have the same axes
    cdef bint same_cells  # whether each of the problem's cells is one of the terrain's
    cdef Sensor sensor
    cdef bint active, swept
    cdef Py_ssize_t near[2]  # the sensor's cell of the terrain
    cdef Py_ssize_t low[2]  # the box of the problem's cells that `seen` holds
    cdef Py_ssize_t high[2]
    cdef uint8_t* seen
    cdef Ceiling* ceilings  # one for each line that has raised the horizon, after an empty one
    cdef Py_ssize_t seen_capacity, ceiling_capacity, last_ceiling
    cdef Floor floor
    cdef Profile profiles[2]
    cdef Py_ssize_t loaded  # the number of lines read, of which all but the last are in the bounds

    def __init__(self, Viewshed viewshed, Py_ssize_t width, Py_ssize_t height):
        self.viewshed, self.terrain = viewshed, viewshed.terrain
        cdef Plane plane = self.terrain.plane
        self.size[0], self.scale[0], self.shift[0] = width, plane.u[0], plane.u[2]
        self.size[1], self.scale[1], self.shift[1] = height, plane.v[1], plane.v[2]
        self.parallel = (fabs(plane.u[1]) * height + fabs(plane.v[0]) * width < 1e-7
                         and min(plane.u[0], plane.v[1]) > 0)
        self.same_cells = True
        for axis in range(2):
            whole = floor(self.shift[axis] + 0.5)
            self.same_cells &= (
                fabs(self.scale[axis] - 1) * self.size[axis] + fabs(self.shift[axis] - whole) < 1e-7
                and 0 <= whole <= self.terrain.heights.shape[1 - axis] - self.size[axis])

    def __dealloc__(self):
        free(self.seen)
        free(self.ceilings)

    cdef void stand(self, const Sensor* s) nogil:
        """Take the sensor at which the viewshed stands. The sweep waits until a row is needed."""
        cdef int axis
        self.sensor, self.swept = s[0], False
        # A sweep reads all the terrain in range, so a few short sight lines are faster one by one.
        self.active = self.parallel and s.radius * self.scale[0] > 12 + 8 * square(self.scale[0])
        for axis in range(2):
            self.near[axis] = self.terrain.cell(self.viewshed.at[axis], axis)
            self.low[axis] = first_centre(s.at[axis] - s.radius - NUDGE, self.size[axis])
            self.high[axis] = past_centres(s.at[axis] + s.radius + NUDGE, self.size[axis])

    cdef void keep_rows(self, Py_ssize_t top, Py_ssize_t bottom) nogil:
        """Say that only these rows will be needed for this sensor."""
        self.low[1], self.high[1] = max(self.low[1], top), min(self.high[1], bottom)

    cdef bint hide_row(self, uint8_t* seen, Py_ssize_t y, Py_ssize_t start, Py_ssize_t stop) nogil:
        """Zero `seen[x]` for the hidden cells of a row, or return False if there is no sweep."""
        cdef Py_ssize_t x
        if self.active and not self.swept:
            self.active, self.swept = self.sweep(), True
        if not self.active:
            return False
        cdef const uint8_t* row = self.mark(start, y)
        for x in range(stop - start):
            seen[start + x] &= row[x]
        return True

    cdef inline uint8_t* mark(self, Py_ssize_t x, Py_ssize_t y) nogil:
        return self.seen + (y - self.low[1]) * (self.high[0] - self.low[0]) + x - self.low[0]

    cdef bint reserve(self, Py_ssize_t cells, Py_ssize_t lines) nogil:
        if cells > self.seen_capacity:
            free(self.seen)
            self.seen = <uint8_t*>realloc(NULL, cells)
            self.seen_capacity = cells if self.seen else 0
        if lines > self.ceiling_capacity:
            free(self.ceilings)
            self.ceilings = <Ceiling*>realloc(NULL, lines * sizeof(Ceiling))
            self.ceiling_capacity = lines if self.ceilings else 0
        return self.seen != NULL and self.ceilings != NULL

    cdef bint sweep(self) nogil:
        """Fill `seen`, and return whether there was memory for it."""
        cdef Py_ssize_t x, y, cells = (self.high[0] - self.low[0]) * (self.high[1] - self.low[1])
        cdef double longest = max(self.terrain.heights.shape[0], self.terrain.heights.shape[1])
        cdef double radius = self.sensor.radius * self.scale[0] + 1, margin = 1.5 / self.scale[0]
        cdef int octant
        cdef Wedge w
        if not self.reserve(cells, <Py_ssize_t>min(radius, longest) + 3):
            return False
        memset(self.seen, 0, cells)
        if self.viewshed.eye != self.viewshed.eye:
            return True
        for octant in range(8):
            w.axis, w.way, w.side, w.high = octant >> 2, (octant & 2) - 1, 2 * (octant & 1) - 1, 0
            while w.high < 1:
                w.low = w.high
                w.length = min(radius / sqrt(1 + square(w.low)), longest + 1)
                w.high = w.low + (RAYS - 1) / (w.length + 1)
                # The octants overlap a little, so that rounding leaves no gap on the diagonal.
                w.high = w.high if w.high < 1 - NUDGE else 1 + 1e-9
                w.open_ends = not self.same_cells or (
                    w.high * self.gap(w.axis, w.way, 1) > self.gap(1 - w.axis, w.side, 1) + 1e-8)
                if self.in_view(&w):
                    self.sweep_wedge(&w)
        # No wedge holds the targets beside the sensor that lie before its first line.
        for y in range(max(first_centre(self.sensor.at[1] - margin, self.size[1]), self.low[1]),
                       past_centres(self.sensor.at[1] + margin, self.high[1])):
            for x in range(max(first_centre(self.sensor.at[0] - margin, self.size[0]), self.low[0]),
                           past_centres(self.sensor.at[0] + margin, self.high[0])):
                self.mark(x, y)[0] = self.viewshed.sees(x + 0.5, y + 0.5)
        return True

    cdef inline double gap(self, int axis, int way, Py_ssize_t lines) nogil:
        """Return the distance from the sensor to the centres so many lines from its cell."""
        return lines + way * (self.near[axis] + 0.5 - self.viewshed.at[axis])

    cdef bint in_view(self, const Wedge* w) nogil:
        """Return whether any of a wedge may lie within the sensor's field of view."""
        cdef double facing[2]
        cdef double middle = (w.low + w.high) / 2
        if self.sensor.min_cosine < -1:
            return True
        facing[0], facing[1] = cos(self.sensor.at[4]), sin(self.sensor.at[4])
        return ((w.way * facing[w.axis] + w.side * middle * facing[1 - w.axis])
                / sqrt(1 + square(middle)) + (w.high - w.low) / 2 + NUDGE >= self.sensor.min_cosine)

    cdef void sweep_wedge(self, const Wedge* w) nogil:
        """Mark a wedge's targets, one row or column of the problem's grid after another."""
        cdef int axis = w.axis, other = 1 - w.axis, ray
        cdef Py_ssize_t index, start, stop, line
        cdef double at, distance, per_cell = 1 / self.scale[other]
        # Across the wedge, the problem's cells are numbered `side` times their index.
        cdef double aside = self.aside(w, 0)
        cdef Py_ssize_t least = self.low[other] if w.side > 0 else 1 - self.high[other]
        cdef Py_ssize_t most = self.high[other] if w.side > 0 else 1 - self.low[other]
        self.loaded = self.last_ceiling = 0
        self.floor.least = -INFINITY
        for ray in range(RAYS):
            self.floor.slopes[ray] = self.ceilings.all[ray] = -UNKNOWN_HEIGHT
        index = <Py_ssize_t>clamp(self.sensor.at[axis], self.low[axis], self.high[axis] - 1)
        while self.low[axis] <= index < self.high[axis]:
            at = self.scale[axis] * (index + 0.5) + self.shift[axis]
            distance = w.way * (at - self.viewshed.at[axis])
            start = max(rounded_up((w.low * distance - aside) * per_cell), least)
            stop = min(rounded_up((w.high * distance - aside) * per_cell), most)
            if distance > w.length or (distance > 0 and start >= most):
                return
            line = w.way * (self.terrain.cell(at, axis) - self.near[axis])
            if line > 0 and start < stop:
                while self.loaded < line:
                    self.advance(w)
                self.mark_targets(w, index, distance, start, stop)
            index += w.way

    cdef inline double aside(self, const Wedge* w, Py_ssize_t number) nogil:
        """Return how far one of the problem's cells is to the wedge's side of the sensor."""
        cdef int other = 1 - w.axis
        return self.scale[other] * number + w.side * (
            self.scale[other] / 2 + self.shift[other] - self.viewshed.at[other])

    cdef inline void advance(self, const Wedge* w) nogil:
        """Read the next line, and raise the bounds by the one before it."""
        cdef Profile* before = &self.profiles[self.loaded & 1]
        cdef Profile* after = &self.profiles[~self.loaded & 1]
        self.loaded += 1
        self.read_line(w, after)
        measure_profile(after, before if self.loaded > 1 else NULL, w.high)
        if self.loaded == 1:
            return
        # Between centres the Earth's curvature is not straight either.
        cdef float margin = (before.kink + 10 * GRAZE + 1e-12 * fabs(self.viewshed.eye)
                             + self.terrain.curvature)
        cdef float twist = max(before.twist, after.twist)
        if before.top + margin + twist >= self.floor.least * before.distance:
            self.last_ceiling += 1
            self.ceilings[self.last_ceiling].line = self.loaded - 1
            # The ceiling leaves room to graze, or level ground would leave every target open.
            raise_horizon(self.ceilings + self.last_ceiling, &self.floor,
                          self.ceilings[self.last_ceiling - 1].all, before, margin,
                          twist - 10.5 * GRAZE)

    cdef inline void read_line(self, const Wedge* w, Profile* p) nogil:
        cdef int axis = w.axis, other = 1 - w.axis, side = w.side, i
        cdef Py_ssize_t width = self.terrain.heights.shape[1]
        cdef Py_ssize_t stride = 1 if axis else width, skip = width if axis else 1
        cdef Py_ssize_t line = self.near[axis] + w.way * self.loaded, cell, ahead = 0
        cdef Py_ssize_t last = self.terrain.heights.shape[axis] - 1
        cdef const double* heights = &self.terrain.heights[0, 0] + line * skip
        cdef double distance = self.gap(axis, w.way, self.loaded), aside = self.gap(other, side, 0)
        cdef double curvature = self.terrain.curvature
        cdef double level = self.viewshed.eye + curvature * square(distance), z
        p.first = <int>(w.low * distance - aside + 1) - 1
        p.edges = <int>(w.high * distance - aside + 1) - p.first
        p.start, p.distance = max(w.low * distance - aside - p.first, 0), distance
        p.spacing = (w.high - w.low) * distance * (1.0 / (RAYS - 1))
        cell = self.near[other] + side * p.first
        if curvature or not (0 <= cell <= last and 0 <= cell + side * (p.edges + 1 + LANES) <= last):
            for i in range(p.edges + 2):
                z = (heights[min(max(cell + side * i, 0), last) * stride] - level
                     - curvature * square(aside + p.first + i))
                p.z[i] = z if z < UNKNOWN_HEIGHT else UNKNOWN_HEIGHT
            return
        # Eight columns share their memory, so only every eighth needs to be fetched.
        if (axis or not line & 7) and 0 <= line + 8 * w.way < self.terrain.heights.shape[other]:
            ahead = 8 * w.way * skip + side * <int>(8 * w.low) * stride
        copy_heights(p.z, heights + cell * stride, side * stride, p.edges + 2, level, ahead)

    cdef inline void mark_targets(self, const Wedge* w, Py_ssize_t index, double distance,
                                  Py_ssize_t start, Py_ssize_t stop) nogil:
        """Mark the cells numbered from `start` to `stop`, in a row or column of the problem's."""
        cdef int other = 1 - w.axis, mount = self.viewshed.mount
        cdef double lift = self.terrain.mounts[mount, 2], aside = self.aside(w, start)
        cdef Profile* here = &self.profiles[self.loaded & 1]
        cdef bint in_profile = self.same_cells and self.terrain.mounts[mount, 3] and lift >= 0
        if in_profile and here.top + here.kink + lift < self.floor.least * distance:
            return
        cdef int32_t states[RAYS + LANES]
        cdef Py_ssize_t number, step = w.side * (1 if w.axis else self.high[0] - self.low[0])
        cdef uint8_t* marks = (self.mark(w.side * start, index) if w.axis
                               else self.mark(index, w.side * start))
        cdef int first = <int>(aside - self.gap(other, w.side, here.first) + 0.5)
        if not in_profile or here.top >= UNKNOWN_HEIGHT:
            for number in range(stop - start):
                marks[number * step] = self.judge(w, index, distance, start + number)
            return
        judge_targets(states, here.z + first, stop - start, lift,
                      max(aside - w.low * distance, 0) / here.spacing, here, self.floor.slopes,
                      self.ceilings[self.last_ceiling].all)
        cdef int32_t doubt = SEEN if w.open_ends else UNDECIDED
        for number in range(stop - start):
            if states[number] >= doubt:
                states[number] = self.judge(w, index, distance, start + number)
            marks[number * step] = states[number]

    cdef inline bint judge(self, const Wedge* w, Py_ssize_t index, double distance,
                           Py_ssize_t number) nogil:
        """Return whether any one target is seen."""
        cdef int mount = self.viewshed.mount
        cdef double aside = self.aside(w, number), inverse = 1 / distance, ground
        cdef Py_ssize_t x = w.side * number if w.axis else index
        cdef Py_ssize_t y = index if w.axis else w.side * number
        if self.same_cells:
            ground = self.terrain.heights[y + <Py_ssize_t>(self.shift[1] + 0.5),
                                          x + <Py_ssize_t>(self.shift[0] + 0.5)]
        else:
            ground = self.terrain.ground(across(&self.terrain.plane, x + 0.5, y + 0.5),
                                         along(&self.terrain.plane, x + 0.5, y + 0.5))
        cdef double slope = inverse * (self.terrain.elevation(ground, mount, 1) - self.viewshed.eye
                                       - self.terrain.curvature * (square(distance) + square(aside)))
        cdef double at = (aside * inverse - w.low) * (RAYS - 1) / (w.high - w.low)
        cdef int ray = min(max(<int>at, 0), RAYS - 2)
        if not slope >= self.floor.slopes[ray]:
            return False
        if not w.open_ends and slope > between_rays(self.ceilings[self.last_ceiling].all, ray, at - ray):
            return True
        return self.test(w, x, y, slope, ray, at - ray)

    cdef bint test(self, const Wedge* w, Py_ssize_t x, Py_ssize_t y, double slope, int ray,
                   float share) nogil:
        """Return whether a target that the bounds leave open is seen."""
        cdef int axis = w.axis, other = 1 - w.axis
        cdef SightLine sight
        cdef Py_ssize_t line, row
        cdef const Ceiling* ceiling = self.ceilings + self.last_ceiling
        if not self.viewshed.aim(&sight, x + 0.5, y + 0.5) or self.viewshed.blocked_again(&sight):
            return False
        if w.open_ends and (self.viewshed.blocked_at(&sight, other, self.near[other] + w.side)
                            or self.viewshed.blocked_at(&sight, other, sight.far[other] - w.side)):
            return False
        while ceiling != self.ceilings and slope <= between_rays(ceiling.all, ray, share):
            if slope <= between_rays(ceiling.own, ray, share):
                line = self.near[axis] + w.way * ceiling.line
                # A line's ceiling also covers the crossings of the other axis just before and after.
                row = <Py_ssize_t>(self.viewshed.at[other] + 0.5 + sight.run[other]
                                   * (line + 0.5 - self.viewshed.at[axis]) / sight.run[axis])
                if (self.viewshed.blocked_at(&sight, axis, line)
                        or self.viewshed.blocked_at(&sight, other, row - 1)
                        or self.viewshed.blocked_at(&sight, other, row)):
                    return False
            ceiling -= 1
        return True
