/* The vector loops over rows of the problem's own cells, in double precision. */

/* A cell this near its level meets it. */
#define MET 1e-9
/* One sensor's miss stops here. The coverage is still 1 to the last bit, and it can be divided out. */
#define LEAST_FACTOR 1e-17
/* Products stop here, because subnormal numbers are slow. */
#define LEAST_MISS 1e-40
/* A long row is summed in runs of this many cells. */
#define RUN 256

INLINE double at_least_of(double value, double least) { return value > least ? value : least; }

/* A curve by distance in reaches. A knot is a distance, the value there and the slope after it.
   Each of `bins` equal steps has a line, as an intercept and a slope, or NaN if a knot cuts it. */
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

/* Fill a row from a curve. Its first cell is `dx` along from the sensor, and `aside` is the square
   of the row's distance. `bins` is room to work in. */
INLINE int fade_row_loop(double *__restrict out, int32_t *__restrict bins, int count, double dx,
                         double aside, double reach, double detection, const Curve *curve) {
    const double *lines = curve->lines;
    double per = 1 / reach, last = curve->bins;
    for (int x = 0; x < count; x++) {
        double distance = sqrt(aside + (x + dx) * (x + dx)) * per;
        out[x] = distance < 1 ? distance : 1;
        bins[x] = 2 * (int32_t)(out[x] * last);
    }
    for (int x = 0; x < count; x++) {
        double value = lines[bins[x]] + lines[bins[x] + 1] * out[x];
        out[x] = value == value ? value : between_knots(curve, out[x]);
    }
    for (int x = 0; x < count; x++) out[x] = detection * at_least_of(out[x], 0);
    return 0;
}
DISPATCHED(int, fade_row,
           (double *out, int32_t *bins, int n, double dx, double aside, double reach, double d,
            const Curve *curve),
           (out, bins, n, dx, aside, reach, d, curve))

/* Zero the cells of a row that lie outside a sector by more than `edge`. */
INLINE int cut_row_loop(double *__restrict out, int count, double dx, double dy, double cosine,
                        double sine, double least, double edge) {
    for (int x = 0; x < count; x++) {
        double along = x + dx, ahead = along * cosine + dy * sine + edge;
        out[x] = ahead >= least * sqrt(along * along + dy * dy) ? out[x] : 0;
    }
    return 0;
}
DISPATCHED(int, cut_row,
           (double *out, int n, double dx, double dy, double c, double s, double least, double edge),
           (out, n, dx, dy, c, s, least, edge))

/* Multiply a row of misses by a sensor's. Without `detections`, all are `detection`. */
INLINE int multiply_row_loop(double *__restrict miss, const double *__restrict detections,
                             double detection, int count) {
    double factor = at_least_of(1 - detection, LEAST_FACTOR);
    if (!detections)
        for (int x = 0; x < count; x++) miss[x] = at_least_of(miss[x] * factor, LEAST_MISS);
    else
        for (int x = 0; x < count; x++)
            miss[x] = at_least_of(miss[x] * at_least_of(1 - detections[x], LEAST_FACTOR), LEAST_MISS);
    return 0;
}
DISPATCHED(int, multiply_row, (double *miss, const double *all, double d, int n), (miss, all, d, n))

INLINE double kept_if(int64_t wanted, double value) {
    int64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits &= -wanted;
    memcpy(&value, &bits, sizeof bits);
    return value;
}

/* Turn a row of misses into coverage. Add to `totals` its loss, its weight, the cells that count
   and those that meet their level. */
INLINE int compare_row_loop(double *__restrict miss, const double *__restrict desired,
                            const double *__restrict weights, int count, int at_least,
                            double *totals) {
    double losses[RUN], kept[RUN], sums[2][LANES] = {{0}}, ignored = at_least ? MET : -2;
    int64_t cells = 0, met = 0;
    for (int start = 0; start < count; start += RUN, miss += RUN, desired += RUN, weights += RUN) {
        int length = count - start < RUN ? count - start : RUN;
        for (int x = 0; x < length; x++) {
            double gap = desired[x] - (miss[x] = 1 - miss[x]), weight = weights[x];
            int64_t counts = (gap == gap) & (weight > 0);
            losses[x] = kept_if(gap >= ignored, weight * (gap * gap));
            kept[x] = kept_if(counts, weight);
            cells += counts;
            met += counts & (gap < MET);
        }
        for (; length % LANES; length++) losses[length] = kept[length] = 0;
        for (int x = 0; x < length; x += LANES)
            for (int k = 0; k < LANES; k++) sums[0][k] += losses[x + k], sums[1][k] += kept[x + k];
    }
    for (int k = 0; k < LANES; k++) totals[0] += sums[0][k], totals[1] += sums[1][k];
    totals[2] += cells, totals[3] += met;
    return 0;
}
DISPATCHED(int, compare_row,
           (double *miss, const double *desired, const double *weights, int n, int a, double *totals),
           (miss, desired, weights, n, a, totals))

/* Add a share of a row's weights, and of its weighted levels, where those are not NaN. */
INLINE int weigh_row_loop(double *__restrict weight_sums, double *__restrict level_sums,
                          const double *__restrict levels, const double *__restrict weights,
                          double share, int count) {
    for (int x = 0; x < count; x++) {
        double level = levels[x], weight = share * weights[x];
        weight_sums[x] += kept_if(level == level, weight);
        level_sums[x] += kept_if(level == level, weight * level);
    }
    return 0;
}
DISPATCHED(int, weigh_row,
           (double *ws, double *ls, const double *levels, const double *weights, double share, int n),
           (ws, ls, levels, weights, share, n))

/* Set `out` to -log(1 - probability), with the miss floored at `least`, and 0 for NaN.
   The logarithm is the series of the inverse hyperbolic tangent, and is good to 13 digits. */
INLINE int fill_depths_loop(double *__restrict out, const double *__restrict probabilities,
                            size_t count, double least) {
    const uint64_t root_half = 0x3FE6A09E667F3BCDULL, one = 0x3FF0000000000000ULL;
    for (size_t x = 0; x < count; x++) {
        double miss = 1 - probabilities[x], twos;
        miss = at_least_of(miss < 1 ? miss : 1, least);
        uint64_t bits, exponent;
        memcpy(&bits, &miss, sizeof bits);
        exponent = (bits - root_half + one) >> 52;
        bits += one - (exponent << 52);
        memcpy(&miss, &bits, sizeof bits);
        /* The exponent as the low bits of 2^52: AVX2 cannot convert a long integer. */
        exponent |= 0x4330000000000000ULL;
        memcpy(&twos, &exponent, sizeof twos);
        double s = (1 - miss) / (1 + miss), z = s * s, z2 = z * z;
        double series = (2 + z * (2.0 / 3) + z2 * (2.0 / 5 + z * (2.0 / 7)))
                        + z2 * z2 * (2.0 / 9 + z * (2.0 / 11) + z2 * (2.0 / 13 + z * (2.0 / 15)));
        out[x] = s * series + (4503599627370496.0 + 1023 - twos) * 0.6931471805599453;
    }
    return 0;
}
DISPATCHED(int, fill_depths, (double *out, const double *p, size_t n, double least),
           (out, p, n, least))
