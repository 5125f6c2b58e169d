/* The vector loops of shadows and horizons. */

/* Light the cells of a tile's row whose point lies from `left` to `right`. */
INLINE int light_span_loop(uint16_t *__restrict lit, const float *__restrict xs, int width,
                           float left, float right) {
    for (int x = 0; x < width; x += LANES)
        EACH_LANE lit[x + k] |= (xs[x + k] >= left) & (xs[x + k] < right);
    return 0;
}
DISPATCHED(int, light_span, (uint16_t *lit, const float *xs, int width, float left, float right),
           (lit, xs, width, left, right))

/* A sensor over a relief. A target is at `lift` + `follows` times the ground. */
typedef struct {
    float eye, bend, lift, follows, graze, unknown;
} Outlook;

/* Carry a horizon from line `step` - 1 of a quadrant to line `step`, for the cells `first` to
   `last` from the sensor's, and mark those that are seen. A horizon is a rise a line.
   Up to LANES cells past `last` are written. */
INLINE int carry_horizon_loop(int32_t *__restrict seen, float *__restrict leaving,
                              const float *__restrict before, const float *__restrict ground,
                              int first, int last, int step, const Outlook *outlook) {
    Outlook o = *outlook;
    float inverse = 1.0f / step, base = o.eye + o.bend * step * step;
    for (int x = first; x <= last; x += LANES) {
        const float *behind = before + x, *heights = ground + x;
        int32_t *marks = seen + x;
        float *horizons = leaving + x;
        EACH_LANE {
            float across = x + k, share = lesser(greater(across, -across) * inverse, 1);
            float left = behind[k - 1], right = behind[k + 1], height = heights[k];
            float horizon = (1 - share) * behind[k] + share * (across > 0 ? left : right);
            float level = base + o.bend * across * across, target = o.lift + o.follows * height;
            marks[k] = ((target - level) * inverse + o.graze >= horizon) & (target >= height)
                       & (height != o.unknown);
            horizons[k] = greater(horizon, (height - level) * inverse);
        }
    }
    return 0;
}
DISPATCHED(int, carry_horizon,
           (int32_t *seen, float *leaving, const float *before, const float *ground, int first,
            int last, int step, const Outlook *o),
           (seen, leaving, before, ground, first, last, step, o))
