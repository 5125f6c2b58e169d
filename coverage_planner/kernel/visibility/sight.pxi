# What a sensor sees past walls and terrain together.

# Below this radius, in cells of the coarse terrain, exact sight lines are as fast as the sweep.
cdef double MIN_RINGS = 6


@cython.final
cdef class Sight:
    """One thread uses one instance, for one sensor at a time."""

    cdef ShadowCaster shadows
    cdef Viewshed viewshed
    cdef WedgeSweep wedges
    cdef HorizonSweep horizons
    cdef bint approximate

    def __init__(self, SensorModel model, CoarseTerrain coarse):
        """With a `coarse` terrain, the viewshed is the approximate one."""
        self.shadows = None if model.walls is None else ShadowCaster(model.walls)
        self.viewshed = None if model.terrain is None else Viewshed(model.terrain)
        self.horizons = None if coarse is None else HorizonSweep(coarse)
        self.wedges = None
        if self.viewshed is not None and coarse is None:
            self.wedges = WedgeSweep(self.viewshed, model.size[0], model.size[1])

    def check(self):
        """Raise `MemoryError` if any result so far was wrong for lack of memory."""
        if self.shadows is not None and self.shadows.out_of_memory:
            raise MemoryError

    cdef void look_from(self, const Sensor* s) nogil:
        if self.shadows is not None:
            self.shadows.cast(s)
        self.approximate = self.horizons is not None and (
            s.radius * self.horizons.terrain.plane.scale * self.horizons.coarse.shrink >= MIN_RINGS)
        if self.approximate:
            self.horizons.sweep(s)
        elif self.viewshed is not None:
            self.viewshed.stand(s)
            if self.wedges is not None:
                self.wedges.stand(s)

    cdef void keep_rows(self, Py_ssize_t top, Py_ssize_t bottom) nogil:
        """Say that `hide_row` will get only these rows until the next `look_from`."""
        if self.wedges is not None:
            self.wedges.keep_rows(top, bottom)

    cdef void hide_points(self, uint16_t* values, uint16_t* lit, const float* xs, const float* ys,
                          int width, float y) nogil:
        """Zero the values whose points are hidden. Most lie at `y`. `lit` is scratch memory."""
        cdef int x
        if self.shadows is not None:
            self.shadows.light_row(lit, xs, ys, width, y)
            for x in range(width):
                values[x] *= lit[x]
        if self.approximate:
            hide_unmarked(values, xs, ys, width, &self.horizons.marked)
        elif self.viewshed is not None:
            for x in range(width):
                if values[x]:
                    values[x] *= self.viewshed.sees(xs[x], ys[x])

    cdef void hide_row(self, uint8_t* seen, Py_ssize_t y, Py_ssize_t start, Py_ssize_t stop) nogil:
        """Zero `seen[x]` for the problem's cells from `start` to `stop` that are hidden.

        The approximate viewshed is left to `hide_approximately`.
        """
        cdef Py_ssize_t x
        if self.shadows is not None:
            self.shadows.hide_row(seen, y, start, stop)
        if self.wedges is not None and self.wedges.hide_row(seen, y, start, stop):
            return
        if self.viewshed is not None and not self.approximate:
            for x in range(start, stop):
                if seen[x]:
                    seen[x] = self.viewshed.sees(x + 0.5, y + 0.5)

    cdef void hide_approximately(self, uint16_t* values, int y, int start, int count) nogil:
        """Zero the values, for a run of the problem's cells, that the horizon sweep hides."""
        cdef float xs[8 * LANES]
        cdef float ys[8 * LANES]
        cdef int x, done = 0
        while self.approximate and done < count:
            for x in range(8 * LANES):
                xs[x], ys[x] = start + done + x + <float>0.5, y + <float>0.5
            hide_unmarked(values + done, xs, ys, min(count - done, 8 * LANES), &self.horizons.marked)
            done += 8 * LANES


cdef Sight sight_for(SensorModel model, CoarseTerrain coarse):
    """Return a new `Sight`, or None where nothing blocks."""
    return None if model.walls is None and model.terrain is None else Sight(model, coarse)
