# What walls and ground together let a sensor see.

# Within fewer cells of the relief than this, exact sight lines are as quick as horizons.
cdef double FEWEST_RINGS = 6


@cython.final
cdef class Sight:
    """One thread uses one instance, for one sensor at a time."""

    cdef Shadows shadows
    cdef Viewshed viewshed
    cdef Horizons horizons
    cdef bint quick

    def __init__(self, SensorModel model, Relief relief):
        """With a `relief`, the ground is judged quickly, and not exactly."""
        self.shadows = None if model.walls is None else Shadows(model.walls)
        self.viewshed = None if model.terrain is None else Viewshed(model.terrain)
        self.horizons = None if relief is None else Horizons(relief)

    def check(self):
        """Raise if an answer since the start was wrong for want of memory."""
        if self.shadows is not None and self.shadows.exhausted:
            raise MemoryError

    cdef void look_from(self, const Sensor* s) nogil:
        if self.shadows is not None:
            self.shadows.cast(s)
        self.quick = self.horizons is not None and (
            s.reach * self.horizons.terrain.plane.scale * self.horizons.relief.shrink >= FEWEST_RINGS)
        if self.quick:
            self.horizons.sweep(s)
        elif self.viewshed is not None:
            self.viewshed.stand(s)

    cdef void hide_points(self, uint16_t* values, uint16_t* lit, const float* xs, const float* ys,
                          int width, float y) nogil:
        """Zero the values whose points are hidden. Most lie at `y`, and `lit` is room to work in."""
        cdef int x
        if self.shadows is not None:
            self.shadows.light_row(lit, xs, ys, width, y)
            for x in range(width):
                values[x] *= lit[x]
        if self.quick:
            hide_unmarked(values, xs, ys, width, &self.horizons.marked)
        elif self.viewshed is not None:
            for x in range(width):
                if values[x]:
                    values[x] *= self.viewshed.sees(xs[x], ys[x])

    cdef void hide_row(self, uint8_t* seen, Py_ssize_t y, Py_ssize_t start, Py_ssize_t stop) nogil:
        """Zero `seen[x]` for the problem's cells from `start` to `stop` that are hidden.

        Ground that is judged quickly is left to `hide_quickly`.
        """
        cdef Py_ssize_t x
        if self.shadows is not None:
            self.shadows.hide_row(seen, y, start, stop)
        if self.viewshed is not None and not self.quick:
            for x in range(start, stop):
                if seen[x]:
                    seen[x] = self.viewshed.sees(x + 0.5, y + 0.5)

    cdef void hide_quickly(self, uint16_t* values, int y, int start, int count) nogil:
        """Zero the values, for a run of the problem's cells, that the horizons hide."""
        cdef float xs[8 * LANES]
        cdef float ys[8 * LANES]
        cdef int x, done = 0
        while self.quick and done < count:
            for x in range(8 * LANES):
                xs[x], ys[x] = start + done + x + <float>0.5, y + <float>0.5
            hide_unmarked(values + done, xs, ys, min(count - done, 8 * LANES), &self.horizons.marked)
            done += 8 * LANES


cdef Sight sight_for(SensorModel model, Relief relief):
    """A new `Sight`, or None where nothing blocks."""
    return None if model.walls is None and model.terrain is None else Sight(model, relief)
