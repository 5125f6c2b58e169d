/* The vector loops of the search. */

/* A tile holds probabilities in these steps. */
#define CERTAIN 65535
/* A depth is -log2 of the probability of a miss, in steps of 2^-11. One sensor's stops at 14 bits,
   which lets 149,000 sensors overlap within 32 bits. */
#define DEPTH_BITS 11
#define LEAST_PASS (1.0f / (1 << 14))
#define DEEPEST_SUM (30u << DEPTH_BITS)
/* The square of a reach, with room for rounding. */
#define WHOLE_REACH 1.000001f
#define MOST_DISC_ROWS 256

/* A rectangle of a search grid. `width` is a multiple of LANES, and `stride` is the grid's. */
typedef struct {
    uint32_t *depth;
    float *miss;
    const float *goal, *weight;
    int width, height, stride;
} Patch;

/* See `SearchGrid`. */
typedef struct {
    int at_least;
    float slope, margin;
} Objective;

/* Where a tile's cells lie from its sensor: the first one's offsets, and the steps. */
typedef struct {
    float x, y, z, step_x, step_y;
    int width, height;
} Offsets;

INLINE float from_bits(int32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* A choice with no branch. */
INLINE float only_if(int wanted, float value) { return from_bits(bits_of(value) & -wanted); }

/* Left to itself, a compiler does these two in halves, through memory, which stalls the loop. */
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

INLINE float pass_of(int32_t detection) { return (CERTAIN - detection) * (1.0f / CERTAIN); }

/* Both polynomials are exact at whole powers of two, and within 0.0002 between them. */
INLINE int32_t depth_of_pass(float pass) {
    int32_t bits = bits_of(greater(pass, LEAST_PASS));
    float f = (bits & 0x7FFFFF) * (1.0f / 0x800000);
    float log2 = f + f * (1 - f) * (0.43807f + f * (-0.23669f + f * 0.08031f));
    return ((127 - (bits >> 23)) << DEPTH_BITS) - (int32_t)(log2 * (1 << DEPTH_BITS) + 0.5f);
}

INLINE float miss_of_depth(uint32_t sum) {
    const float step = 1.0f / (1 << DEPTH_BITS);
    int32_t depth = sum < DEEPEST_SUM ? sum : DEEPEST_SUM, part = depth & ((1 << DEPTH_BITS) - 1);
    float f = part, power = 1 + f * (-0.69160f * step + f * (0.23116f * step * step
                                                            - f * (0.03956f * step * step * step)));
    return from_bits(bits_of(power) - ((depth - part) << (23 - DEPTH_BITS)));
}

INLINE float cell_loss(float miss, float goal, Objective objective, int at_least) {
    float gap = miss - goal;
    if (!at_least) return gap * gap;
    gap = greater(gap, 0);
    return gap * (gap + objective.slope) + objective.margin * (1 - goal) * miss;
}

INLINE double sum_of_lanes(const float *s) {
    return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
}

INLINE float cell_rise(float miss, float goal, float detection, Objective objective, int at_least) {
    float fall = miss * detection, gap = miss - goal;
    if (!at_least) return fall * (fall - (gap + gap));
    float before = greater(gap, 0), after = greater(gap - fall, 0);
    return (after - before) * (after + before + objective.slope)
           - objective.margin * (1 - goal) * fall;
}

INLINE double rise_under(Patch p, const uint16_t *tile, Objective objective, int at_least) {
    float sums[LANES] = {0};
    for (int y = 0; y < p.height; y++)
        for (int x = 0; x < p.width; x += LANES, tile += LANES) {
            size_t at = (size_t)y * p.stride + x;
            const float *miss = p.miss + at, *goal = p.goal + at, *weight = p.weight + at;
            int32_t steps[LANES];
            widen(steps, tile);
            EACH_LANE sums[k] += weight[k] * cell_rise(
                miss[k], goal[k], steps[k] * (1.0f / CERTAIN), objective, at_least);
        }
    return sum_of_lanes(sums);
}

/* What adding a tile to a patch would add to the loss. */
INLINE double tile_rise_loop(Patch p, const uint16_t *tile, Objective objective) {
    return objective.at_least ? rise_under(p, tile, objective, 1) : rise_under(p, tile, objective, 0);
}
DISPATCHED(double, tile_rise, (Patch p, const uint16_t *tile, Objective o), (p, tile, o))

/* Add a tile to a patch, or with a sign of -1 take it away. */
INLINE int add_tile_loop(Patch p, const uint16_t *tile, int sign) {
    for (int y = 0; y < p.height; y++)
        for (int x = 0; x < p.width; x += LANES, tile += LANES) {
            uint32_t *__restrict depth = p.depth + (size_t)y * p.stride + x;
            float *__restrict miss = p.miss + (size_t)y * p.stride + x;
            int32_t steps[LANES];
            widen(steps, tile);
            EACH_LANE {
                depth[k] += sign * depth_of_pass(pass_of(steps[k]));
                miss[k] = miss_of_depth(depth[k]);
            }
        }
    return 0;
}
DISPATCHED(int, add_tile, (Patch p, const uint16_t *tile, int sign), (p, tile, sign))

/* A plain disc needs no tile: its cells are found as the loop goes, in columns of LANES. */
INLINE void column_squares(float *squares, const Offsets *o, int x) {
    EACH_LANE {
        float dx = o->x + (x + k) * o->step_x;
        squares[k] = dx * dx;
    }
}

/* The most that the square of a cell's offset along each row may be. */
INLINE void rooms_in_rows(float *rooms, const Offsets *o, int height) {
    for (int y = 0; y < height; y += LANES)
        EACH_LANE {
            float dy = o->y + (y + k) * o->step_y;
            rooms[y + k] = WHOLE_REACH - dy * dy;
        }
}

INLINE double disc_rise_under(const Patch *p, const Offsets *o, float detection,
                              Objective objective, int at_least) {
    float sums[LANES] = {0}, squares[LANES], rooms[MOST_DISC_ROWS];
    rooms_in_rows(rooms, o, p->height);
    for (int x = 0; x < p->width; x += LANES) {
        column_squares(squares, o, x);
        for (size_t y = 0, at = x; y < (size_t)p->height; y++, at += p->stride) {
            const float *miss = p->miss + at, *goal = p->goal + at, *weight = p->weight + at;
            EACH_LANE {
                float rise = weight[k] * cell_rise(miss[k], goal[k], detection, objective, at_least);
                sums[k] += only_if(squares[k] <= rooms[y], rise);
            }
        }
    }
    return sum_of_lanes(sums);
}

/* As `tile_rise`, for a flat disc of at most MOST_DISC_ROWS. */
INLINE double disc_rise_loop(const Patch *p, const Offsets *o, float detection,
                             const Objective *objective) {
    return objective->at_least ? disc_rise_under(p, o, detection, *objective, 1)
                               : disc_rise_under(p, o, detection, *objective, 0);
}
DISPATCHED(double, disc_rise, (const Patch *p, const Offsets *o, float d, const Objective *goal),
           (p, o, d, goal))

/* As `add_tile`, for such a disc. */
INLINE int add_disc_loop(const Patch *patch, const Offsets *offsets, float detection, int sign) {
    Patch p = *patch;
    Offsets o = *offsets;
    int32_t own = sign * depth_of_pass(1 - detection);
    float squares[LANES], rooms[MOST_DISC_ROWS];
    rooms_in_rows(rooms, &o, p.height);
    for (int x = 0; x < p.width; x += LANES) {
        column_squares(squares, &o, x);
        for (int y = 0; y < p.height; y++) {
            uint32_t *__restrict depth = p.depth + (size_t)y * p.stride + x;
            float *__restrict miss = p.miss + (size_t)y * p.stride + x;
            float room = rooms[y];
            EACH_LANE {
                depth[k] += own & -(squares[k] <= room);
                miss[k] = miss_of_depth(depth[k]);
            }
        }
    }
    return 0;
}
DISPATCHED(int, add_disc, (const Patch *p, const Offsets *o, float d, int sign), (p, o, d, sign))

/* The loss at stake in a tile that is not on the patch. See `SearchGrid.stake`. */
INLINE double tile_stake_loop(Patch p, const uint16_t *tile) {
    float sums[LANES] = {0};
    for (int y = 0; y < p.height; y++)
        for (int x = 0; x < p.width; x += LANES, tile += LANES) {
            size_t at = (size_t)y * p.stride + x;
            const float *miss = p.miss + at, *goal = p.goal + at, *weight = p.weight + at;
            int32_t steps[LANES];
            widen(steps, tile);
            EACH_LANE {
                float pass = pass_of(steps[k]);
                float without = greater(miss[k], goal[k] / greater(pass, LEAST_PASS));
                float fall = (1 - pass) * lesser(without, 1);
                sums[k] += weight[k] * fall * fall;
            }
        }
    return sum_of_lanes(sums);
}
DISPATCHED(double, tile_stake, (Patch p, const uint16_t *tile), (p, tile))

/* The loss of a patch. */
INLINE double patch_loss_loop(Patch p, Objective objective) {
    double total = 0;
    for (int y = 0; y < p.height; y++) {
        float sums[LANES] = {0};
        for (int x = 0; x < p.width; x += LANES) {
            size_t at = (size_t)y * p.stride + x;
            const float *miss = p.miss + at, *goal = p.goal + at, *weight = p.weight + at;
            if (objective.at_least) {
                EACH_LANE sums[k] += weight[k] * cell_loss(miss[k], goal[k], objective, 1);
            } else {
                EACH_LANE sums[k] += weight[k] * cell_loss(miss[k], goal[k], objective, 0);
            }
        }
        total += sum_of_lanes(sums);
    }
    return total;
}
DISPATCHED(double, patch_loss, (Patch p, Objective o), (p, o))

/* Fill a tile whose offsets are in reaches. `rings` holds a curve by distance, in steps of
   CERTAIN, with a 0 after its `count` values, or is NULL for a disc. */
INLINE int fill_tile_loop(uint16_t *__restrict tile, Offsets o, float detection,
                          const uint16_t *__restrict rings, int count) {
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
                EACH_LANE values[k] = peak & -(aside + squares[k] <= WHOLE_REACH);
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
DISPATCHED(int, fill_tile, (uint16_t *tile, Offsets o, float d, const uint16_t *rings, int count),
           (tile, o, d, rings, count))

/* Copy the cells of a tile that lie within a sector. `least` is the cosine of half its angle. */
INLINE int cut_sector_loop(uint16_t *__restrict out, const uint16_t *__restrict tile, Offsets o,
                           float cosine, float sine, float least) {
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
DISPATCHED(int, cut_sector,
           (uint16_t *out, const uint16_t *tile, Offsets o, float c, float s, float least),
           (out, tile, o, c, s, least))
