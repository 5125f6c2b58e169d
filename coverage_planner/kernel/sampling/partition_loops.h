/* The vector loops of Lloyd's algorithm. */

#define CLAIM_LANES 4

/* Give `sensor` the cells of a row, from `first` to `last`, to which it is the nearest so far. The
   row must be followed by CLAIM_LANES spare cells. */
VECTOR_LOOP(int, claim_row, (double *__restrict nearest, int64_t *__restrict owner, int first,
            int last, double sensor_x, double aside2, double shrink, int64_t sensor),
            (nearest, owner, first, last, sensor_x, aside2, shrink, sensor)) {
    static const double lanes[CLAIM_LANES] = {0, 1, 2, 3};
    for (int x = first; x < last; x += CLAIM_LANES) {
        double *distances = nearest + x;
        int64_t *owners = owner + x;
        EACH_OF(CLAIM_LANES) {
            double at = x + lanes[k], dx = at - sensor_x, scaled2 = (aside2 + dx * dx) * shrink;
            scaled2 = at < last ? scaled2 : INFINITY;
            owners[k] ^= (owners[k] ^ sensor) & -(int64_t)(scaled2 < distances[k]);
            distances[k] = scaled2 < distances[k] ? scaled2 : distances[k];
        }
    }
    return 0;
}

/* Add each cell of a row to its owner's four sums: the weight times x, y, z and 1. */
VECTOR_LOOP(int, add_moments, (double *__restrict sums, const double *__restrict weight,
            const int64_t *__restrict owner, int width, int y, int z),
            (sums, weight, owner, width, y, z)) {
    double at[4] = {0.5, y + 0.5, z + 0.5, 1};
    const double step[4] = {1, 0, 0, 0};
    for (int x = 0; x < width; x++) {
        double *row = sums + 4 * owner[x], own = weight[x];
        if (own != 0) EACH_OF(4) row[k] += own * at[k];
        EACH_OF(4) at[k] += step[k];
    }
    return 0;
}
