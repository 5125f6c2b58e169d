/* The vector loops of shadows and horizons. */

/* Light the cells of a tile's row whose point lies from `left` to `right`. */
VECTOR_LOOP(int, light_span, (uint16_t *__restrict lit, const float *__restrict xs, int width,
            float left, float right), (lit, xs, width, left, right)) {
    for (int x = 0; x < width; x += LANES)
        EACH_LANE lit[x + k] |= (xs[x + k] >= left) & (xs[x + k] < right);
    return 0;
}

/* A sensor's eye over the terrain. A target is at `lift` + `follows` times the ground's height. */
typedef struct {
    float eye, curvature, lift, follows, graze, unknown;
} Viewpoint;

/* Propagate a horizon from line `step` - 1 of a quadrant to line `step`, for the cells `first` to
   `last` from the sensor's, and mark those that are seen. A horizon is a slope, in height per line.
   Up to LANES cells past `last` are written. */
VECTOR_LOOP(int, carry_horizon, (int32_t *__restrict seen, float *__restrict leaving,
            const float *__restrict before, const float *__restrict ground, int first, int last,
            int step, const Viewpoint *viewpoint),
            (seen, leaving, before, ground, first, last, step, viewpoint)) {
    Viewpoint o = *viewpoint;
    float inverse = 1.0f / step, base = o.eye + o.curvature * step * step;
    for (int x = first; x <= last; x += LANES) {
        const float *behind = before + x, *heights = ground + x;
        int32_t *marks = seen + x;
        float *horizons = leaving + x;
        EACH_LANE {
            float across = x + k, share = lesser(greater(across, -across) * inverse, 1);
            float left = behind[k - 1], right = behind[k + 1], height = heights[k];
            float horizon = (1 - share) * behind[k] + share * (across > 0 ? left : right);
            float level = base + o.curvature * across * across, target = o.lift + o.follows * height;
            marks[k] = ((target - level) * inverse + o.graze >= horizon) & (target >= height)
                       & (height != o.unknown);
            horizons[k] = greater(horizon, (height - level) * inverse);
        }
    }
    return 0;
}

/* The cells that a sweep has marked as seen, by rows and by columns from the sensor's `cell`. `u`
   and `v` map a point to the cells of the coarse terrain, which has that `size`. */
typedef struct {
    const int32_t *marks;
    int32_t centres[2], strides[2], cell[2], size[2], rings;
    double u[3], v[3];
} SweepResult;

INLINE int32_t sweep_offset(const double *map, double x, double y, int32_t size, int32_t cell) {
    double at = map[0] * x + map[1] * y + map[2];
    at = at > 0 ? at : 0;
    return (int32_t)(at < size - 1 ? at : size - 1) - cell;
}

/* Zero the values whose points a sweep has not marked. */
VECTOR_LOOP(int, hide_unmarked, (uint16_t *__restrict values, const float *__restrict xs,
            const float *__restrict ys, int width, const SweepResult *sweep),
            (values, xs, ys, width, sweep)) {
    SweepResult s = *sweep;
    int32_t places[8 * LANES];
    for (int start = 0; start < width; start += 8 * LANES) {
        int count = width - start < 8 * LANES ? width - start : 8 * LANES;
        for (int x = 0; x < count; x++) {
            int32_t du = sweep_offset(s.u, xs[start + x], ys[start + x], s.size[0], s.cell[0]);
            int32_t dv = sweep_offset(s.v, xs[start + x], ys[start + x], s.size[1], s.cell[1]);
            int32_t wide = du < 0 ? -du : du, tall = dv < 0 ? -dv : dv;
            int32_t place = wide > tall ? s.centres[1] + du * s.strides[1] + dv
                                        : s.centres[0] + dv * s.strides[0] + du;
            /* The first mark is always 0. */
            places[x] = place & -((wide <= s.rings) & (tall <= s.rings));
        }
        for (int x = 0; x < count; x++) values[start + x] *= s.marks[places[x]];
    }
    return 0;
}
