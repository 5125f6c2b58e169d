/* The vector loops over rows of the problem's own cells, in double precision. */

/* A long row is summed in runs of this many cells. */
#define RUN 256

/* A detection curve, with distances as fractions of the sensor's radius. A knot is a distance, the
   value there and the slope after it. For a fast look-up, the curve is also cut into equal `bins`,
   each with an intercept and a slope, or NaN if a knot lies inside it. */
typedef struct {
    const double *knots, *lines;
    int knot_count, bins;
} Curve;

static double between_knots(const Curve *curve, double distance) {
    const double *knot = curve->knots;
    for (int count = curve->knot_count, half; (half = count >> 1); count -= half)
        knot += 3 * half * (knot[3 * half] < distance);
    return knot[1] + knot[2] * (distance - knot[0]);
}

/* Turn distances of at most 1, whose `bins` are known, into a curve's detection. */
INLINE void look_up(double *__restrict out, const int32_t *__restrict bins, int count,
                    double detection, const Curve *curve) {
    const double *lines = curve->lines;
    for (int x = 0; x < count; x++) {
        double value = lines[bins[x]] + lines[bins[x] + 1] * out[x];
        out[x] = value == value ? value : between_knots(curve, out[x]);
    }
    for (int x = 0; x < count; x++) out[x] = detection * floored(out[x], 0);
}

/* Fill a row with a curve's detection. Its first cell is `dx` along from the sensor, and `aside` is
   the square of the row's distance from the sensor. `bins` is scratch memory. */
VECTOR_LOOP(int, fade_row, (double *__restrict out, int32_t *__restrict bins, int count, double dx,
            double aside, double radius, double detection, const Curve *curve),
            (out, bins, count, dx, aside, radius, detection, curve)) {
    double per = 1 / radius, last = curve->bins;
    for (int x = 0; x < count; x++) {
        double distance = sqrt(aside + (x + dx) * (x + dx)) * per;
        out[x] = distance < 1 ? distance : 1;
        bins[x] = 2 * (int32_t)(out[x] * last);
    }
    look_up(out, bins, count, detection, curve);
    return 0;
}

/* Turn the squared distances of some points into a curve's detection. */
VECTOR_LOOP(int, fade_points, (double *__restrict out, int32_t *__restrict bins, int count,
            double radius, double detection, const Curve *curve),
            (out, bins, count, radius, detection, curve)) {
    double per = 1 / radius, last = curve->bins;
    for (int x = 0; x < count; x++) {
        double distance = sqrt(out[x]) * per;
        out[x] = distance < 1 ? distance : 1;
        bins[x] = 2 * (int32_t)(out[x] * last);
    }
    look_up(out, bins, count, detection, curve);
    return 0;
}

/* Zero the cells of a row that lie outside a sector by more than `edge`. */
VECTOR_LOOP(int, cut_row, (double *__restrict out, int count, double dx, double dy, double cosine,
            double sine, double least, double edge),
            (out, count, dx, dy, cosine, sine, least, edge)) {
    for (int x = 0; x < count; x++) {
        double along = x + dx, ahead = along * cosine + dy * sine + edge;
        out[x] = ahead >= least * sqrt(along * along + dy * dy) ? out[x] : 0;
    }
    return 0;
}

/* Add a sensor to a row of misses. If `detections` is NULL, it has `detection` in every cell. */
VECTOR_LOOP(int, add_sensor_row, (double *__restrict miss, const double *__restrict detections,
            double detection, int count), (miss, detections, detection, count)) {
    if (!detections)
        for (int x = 0; x < count; x++) miss[x] = miss_with_sensor(miss[x], detection);
    else
        for (int x = 0; x < count; x++) miss[x] = miss_with_sensor(miss[x], detections[x]);
    return 0;
}

INLINE double kept_if(int64_t wanted, double value) {
    int64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits &= -wanted;
    memcpy(&value, &bits, sizeof bits);
    return value;
}

/* Mark the cells of a row that have any detection. */
VECTOR_LOOP(int, mark_detected, (uint8_t *__restrict marks, const double *__restrict detections,
            int count), (marks, detections, count)) {
    for (int x = 0; x < count; x++) marks[x] = detections[x] > 0;
    return 0;
}

/* Zero the detection in the cells of a row that are not marked. */
VECTOR_LOOP(int, keep_marked, (double *__restrict detections, const uint8_t *__restrict marks,
            int count), (detections, marks, count)) {
    for (int x = 0; x < count; x++) detections[x] = kept_if(marks[x], detections[x]);
    return 0;
}

/* Turn a row of misses into coverage. Add four sums to `totals`: the loss, the weight, the number
   of cells that count, and the number that meet their level. */
INLINE int compare_row_for(double *__restrict miss, const double *__restrict desired,
                           const double *__restrict weights, int count, double *totals, int index) {
    double losses[RUN], kept[RUN], sums[2][LANES] = {{0}};
    int64_t cells = 0, met = 0;
    for (int start = 0; start < count; start += RUN, miss += RUN, desired += RUN, weights += RUN) {
        int length = count - start < RUN ? count - start : RUN;
        for (int x = 0; x < length; x++) {
            double shortfall = desired[x] - (miss[x] = 1 - miss[x]), weight = weights[x];
            int64_t counts = (shortfall == shortfall) & (weight > 0);
            losses[x] = kept_if(shortfall == shortfall, weight * cell_loss(index, shortfall));
            kept[x] = kept_if(counts, weight);
            cells += counts;
            met += counts & (shortfall < LEVEL_TOLERANCE);
        }
        for (; length % LANES; length++) losses[length] = kept[length] = 0;
        for (int x = 0; x < length; x += LANES)
            for (int k = 0; k < LANES; k++) sums[0][k] += losses[x + k], sums[1][k] += kept[x + k];
    }
    for (int k = 0; k < LANES; k++) totals[0] += sums[0][k], totals[1] += sums[1][k];
    totals[2] += cells, totals[3] += met;
    return 0;
}
VECTOR_LOOP(int, compare_row, (double *miss, const double *desired, const double *weights,
            int count, double *totals, int index), (miss, desired, weights, count, totals, index)) {
    RETURN_SPECIALISED(index, compare_row_for, miss, desired, weights, count, totals);
}

/* Add a share of a row's weights, and of its weighted levels, where those are not NaN. */
VECTOR_LOOP(int, weigh_row, (double *__restrict weight_sums, double *__restrict level_sums,
            const double *__restrict levels, const double *__restrict weights, double share,
            int count), (weight_sums, level_sums, levels, weights, share, count)) {
    for (int x = 0; x < count; x++) {
        double level = levels[x], weight = share * weights[x];
        weight_sums[x] += kept_if(level == level, weight);
        level_sums[x] += kept_if(level == level, weight * level);
    }
    return 0;
}

/* Turn a row of those sums into wanted misses, and shares of the `total` weight. */
VECTOR_LOOP(int, goal_row, (float *__restrict goals, float *__restrict shares,
            const double *__restrict weights, const double *__restrict levels, double total,
            int count), (goals, shares, weights, levels, total, count)) {
    for (int x = 0; x < count; x++) {
        goals[x] = 1 - levels[x] / floored(weights[x], 1e-300);
        shares[x] = weights[x] / total;
    }
    return 0;
}
