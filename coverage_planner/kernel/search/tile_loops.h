/* The vector loops of the search. */

/* A tile holds probabilities as integers, on which this stands for 1. */
#define CERTAIN 65535
/* The square of a radius of 1, with an allowance for rounding. */
#define UNIT_RADIUS2 1.000001f
#define MAX_DISC_ROWS 256

/* A rectangle of a search grid. `width` is a multiple of LANES, and `stride` is the grid's. */
typedef struct {
    uint32_t *log_miss;
    float *miss;
    const float *goal, *weight;
    int width, height, stride;
} Patch;

/* Where a tile's cells lie from its sensor, in radii: the first cell's offsets, and the steps. */
typedef struct {
    float x, y, z, step_x, step_y;
    int width, height;
} Offsets;

/* Return the value or 0, without a branch. */
INLINE float only_if(int wanted, float value) { return from_bits(bits_of(value) & -wanted); }

/* Without vector types, a compiler converts in two halves through memory, which is slow. */
#if defined(__clang__) || __GNUC__ >= 9
typedef uint16_t Narrow __attribute__((vector_size(2 * LANES), aligned(2), may_alias));
typedef int32_t Wide __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

INLINE void widen(int32_t *steps, const uint16_t *t) {
    *(Wide *)steps = (Wide){t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7]};
}

INLINE void narrow(uint16_t *tile, const int32_t *steps) {
    *(Narrow *)tile = __builtin_convertvector(*(const Wide *)steps, Narrow);
}
#else
INLINE void widen(int32_t *steps, const uint16_t *tile) { EACH_LANE steps[k] = tile[k]; }
INLINE void narrow(uint16_t *tile, const int32_t *steps) { EACH_LANE tile[k] = steps[k]; }
#endif

INLINE float miss_of_steps(int32_t detection) { return (CERTAIN - detection) * (1.0f / CERTAIN); }

INLINE double sum_of_lanes(const float *s) {
    return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
}

INLINE float cell_delta(int index, float miss, float goal, float detection, Objective objective) {
    return search_delta(index, (Cell){miss, goal}, coverage_gain(miss, detection), objective);
}

INLINE double tile_delta_for(Patch p, const uint16_t *tile, Objective objective, int index) {
    float sums[LANES] = {0};
    for (int y = 0; y < p.height; y++)
        for (int x = 0; x < p.width; x += LANES, tile += LANES) {
            size_t at = (size_t)y * p.stride + x;
            const float *miss = p.miss + at, *goal = p.goal + at, *weight = p.weight + at;
            int32_t steps[LANES];
            widen(steps, tile);
            EACH_LANE sums[k] += weight[k] * cell_delta(
                index, miss[k], goal[k], steps[k] * (1.0f / CERTAIN), objective);
        }
    return sum_of_lanes(sums);
}

/* What adding a tile to a patch would add to the loss. */
VECTOR_LOOP(double, tile_delta, (Patch p, const uint16_t *tile, Objective objective),
            (p, tile, objective)) {
    RETURN_SPECIALISED(objective.index, tile_delta_for, p, tile, objective);
}

/* Add a tile to a patch, or with a sign of -1 take it away. */
VECTOR_LOOP(int, add_tile, (Patch p, const uint16_t *tile, int sign), (p, tile, sign)) {
    for (int y = 0; y < p.height; y++)
        for (int x = 0; x < p.width; x += LANES, tile += LANES) {
            uint32_t *__restrict log_miss = p.log_miss + (size_t)y * p.stride + x;
            float *__restrict miss = p.miss + (size_t)y * p.stride + x;
            int32_t steps[LANES];
            widen(steps, tile);
            EACH_LANE {
                log_miss[k] += sign * to_log_miss(miss_of_steps(steps[k]));
                miss[k] = from_log_miss(log_miss[k]);
            }
        }
    return 0;
}

/* A plain disc needs no tile: its cells are found as the loop goes, in columns of LANES. */
INLINE void column_squares(float *squares, const Offsets *o, int x) {
    EACH_LANE {
        float dx = o->x + (x + k) * o->step_x;
        squares[k] = dx * dx;
    }
}

/* The most that the square of a cell's offset along each row may be. */
INLINE void rooms_in_rows(float *__restrict rooms, const Offsets *o, int height) {
    for (int y = 0; y < height; y += LANES, rooms += LANES)
        EACH_LANE {
            float dy = o->y + (y + k) * o->step_y;
            rooms[k] = UNIT_RADIUS2 - dy * dy;
        }
}

INLINE double disc_delta_for(const Patch *p, const Offsets *o, float detection,
                              Objective objective, int index) {
    float sums[LANES] = {0}, squares[LANES], rooms[MAX_DISC_ROWS];
    rooms_in_rows(rooms, o, p->height);
    for (int x = 0; x < p->width; x += LANES) {
        column_squares(squares, o, x);
        for (size_t y = 0, at = x; y < (size_t)p->height; y++, at += p->stride) {
            const float *miss = p->miss + at, *goal = p->goal + at, *weight = p->weight + at;
            EACH_LANE {
                float rise = weight[k] * cell_delta(index, miss[k], goal[k], detection, objective);
                sums[k] += only_if(squares[k] <= rooms[y], rise);
            }
        }
    }
    return sum_of_lanes(sums);
}

/* What adding a plain disc of at most MAX_DISC_ROWS would add to the loss. */
VECTOR_LOOP(double, disc_delta, (const Patch *p, const Offsets *o, float detection,
            const Objective *objective), (p, o, detection, objective)) {
    RETURN_SPECIALISED(objective->index, disc_delta_for, p, o, detection, *objective);
}

/* Add such a disc to a patch, or with a sign of -1 take it away. */
VECTOR_LOOP(int, add_disc, (const Patch *patch, const Offsets *offsets, float detection, int sign),
            (patch, offsets, detection, sign)) {
    Patch p = *patch;
    Offsets o = *offsets;
    int32_t own = sign * to_log_miss(1 - detection);
    float squares[LANES], rooms[MAX_DISC_ROWS];
    rooms_in_rows(rooms, &o, p.height);
    for (int x = 0; x < p.width; x += LANES) {
        column_squares(squares, &o, x);
        for (int y = 0; y < p.height; y++) {
            uint32_t *__restrict log_miss = p.log_miss + (size_t)y * p.stride + x;
            float *__restrict miss = p.miss + (size_t)y * p.stride + x;
            float room = rooms[y];
            EACH_LANE {
                log_miss[k] += own & -(squares[k] <= room);
                miss[k] = from_log_miss(log_miss[k]);
            }
        }
    }
    return 0;
}

/* The loss scale of a tile that is not on the patch. See `SearchGrid.loss_scale`. */
VECTOR_LOOP(double, tile_loss_scale, (Patch p, const uint16_t *tile), (p, tile)) {
    float sums[LANES] = {0};
    for (int y = 0; y < p.height; y++)
        for (int x = 0; x < p.width; x += LANES, tile += LANES) {
            size_t at = (size_t)y * p.stride + x;
            const float *miss = p.miss + at, *goal = p.goal + at, *weight = p.weight + at;
            int32_t steps[LANES];
            widen(steps, tile);
            EACH_LANE {
                float own_miss = miss_of_steps(steps[k]);
                float without = greater(miss[k], goal[k] / greater(own_miss, MIN_SENSOR_MISS));
                float gain = (1 - own_miss) * lesser(without, 1);
                sums[k] += weight[k] * gain * gain;
            }
        }
    return sum_of_lanes(sums);
}

/* The sum of a tile's values, each times its cell's weight. */
VECTOR_LOOP(double, weigh_tile, (const float *weights, int stride, const uint16_t *tile, int width,
            int height), (weights, stride, tile, width, height)) {
    float sums[LANES] = {0};
    for (int y = 0; y < height; y++, weights += stride)
        for (const float *row = weights; row < weights + width; row += LANES, tile += LANES) {
            int32_t steps[LANES];
            widen(steps, tile);
            EACH_LANE sums[k] += row[k] * steps[k];
        }
    return sum_of_lanes(sums);
}

/* Raise the cells in which a tile detects anything to at least a value. */
VECTOR_LOOP(int, raise_under_tile, (float *cells, int stride, float value, const uint16_t *tile,
            int width, int height), (cells, stride, value, tile, width, height)) {
    for (int y = 0; y < height; y++, cells += stride)
        for (float *row = cells; row < cells + width; row += LANES, tile += LANES) {
            int32_t steps[LANES];
            widen(steps, tile);
            EACH_LANE row[k] = greater(row[k], only_if(steps[k] > 0, value));
        }
    return 0;
}

INLINE double patch_loss_for(Patch p, Objective objective, int index) {
    double total = 0;
    for (int y = 0; y < p.height; y++) {
        float sums[LANES] = {0};
        for (int x = 0; x < p.width; x += LANES) {
            size_t at = (size_t)y * p.stride + x;
            const float *miss = p.miss + at, *goal = p.goal + at, *weight = p.weight + at;
            EACH_LANE sums[k] += weight[k] * search_loss(index, 1, (Cell){miss[k], goal[k]}, objective);
        }
        total += sum_of_lanes(sums);
    }
    return total;
}

/* The loss of a patch. */
VECTOR_LOOP(double, patch_loss, (Patch p, Objective objective), (p, objective)) {
    RETURN_SPECIALISED(objective.index, patch_loss_for, p, objective);
}

/* Fill a tile whose offsets are in radii. `rings` holds a curve by distance, in steps of
   CERTAIN, with a 0 after its `count` values, or is NULL for a disc. */
VECTOR_LOOP(int, fill_tile, (uint16_t *__restrict tile, Offsets o, float detection,
            const uint16_t *__restrict rings, int count), (tile, o, detection, rings, count)) {
    int32_t peak = detection * CERTAIN + 0.5f, cells = o.width * o.height;
    float squares[LANES];
    for (int x = 0; x < o.width; x += LANES) {
        column_squares(squares, &o, x);
        for (int y = 0; y < o.height; y++) {
            float dy = o.y + y * o.step_y, aside = dy * dy + o.z * o.z;
            int32_t values[LANES];
            if (rings) {
                EACH_LANE values[k] = sqrtf(lesser(aside + squares[k], 1)) * count;
            } else {
                EACH_LANE values[k] = peak & -(aside + squares[k] <= UNIT_RADIUS2);
            }
            narrow(tile + y * o.width + x, values);
        }
    }
    if (!rings) return 0;
    /* Plain loads look the rings up faster than a vector gather does. */
    for (int i = 0; i < cells; i += LANES)
        for (int k = 0; k < LANES; k++) ((volatile uint16_t *)tile)[i + k] = rings[tile[i + k]];
    for (int i = 0; i < cells; i++) tile[i] = ((uint32_t)tile[i] * (uint16_t)peak) >> 16;
    return 0;
}

/* Copy the cells of a tile that lie within a sector. `least` is the cosine of half its angle. */
VECTOR_LOOP(int, cut_sector, (uint16_t *__restrict out, const uint16_t *__restrict tile, Offsets o,
            float cosine, float sine, float least), (out, tile, o, cosine, sine, least)) {
    float bound = least * greater(least, -least);
    for (int y = 0; y < o.height; y++) {
        float dy = o.y + y * o.step_y;
        for (int x = 0; x < o.width; x += LANES, tile += LANES, out += LANES) {
            int32_t steps[LANES];
            widen(steps, tile);
            EACH_LANE {
                float dx = o.x + (x + k) * o.step_x, ahead = dx * cosine + dy * sine;
                steps[k] &= -(ahead * greater(ahead, -ahead) >= bound * (dx * dx + dy * dy));
            }
            narrow(out, steps);
        }
    }
    return 0;
}
