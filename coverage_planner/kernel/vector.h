/* The loops over dense tiles and horizons, in groups of LANES cells.

   They are plain C that compilers turn into vector instructions: SSE2 on any x86-64, NEON on ARM.
   On x86-64 each is compiled a second time for AVX2, and `use_avx2` chooses at run time.
   Every lane keeps a sum of its own, so all paths give the same bits. */

#include <math.h>
#include <stdint.h>
#include <string.h>

#define LANES 8
/* A tile holds probabilities in these steps. */
#define CERTAIN 65535
/* A depth is -log2 of the probability of a miss, in steps of 2^-11. One sensor's stops at 14 bits,
   which lets 149,000 sensors overlap within 32 bits. */
#define DEPTH_BITS 11
#define LEAST_PASS (1.0f / (1 << 14))
#define DEEPEST_SUM (30u << DEPTH_BITS)

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define EACH_LANE _Pragma("GCC unroll 1") for (int k = 0; k < LANES; k++)
#else
#define INLINE static inline
#define EACH_LANE for (int k = 0; k < LANES; k++)
#endif

static int use_avx2 = 0;

#if defined(__x86_64__) && defined(__GNUC__)
static int has_avx2(void) { return __builtin_cpu_supports("avx2") != 0; }
#define DISPATCHED(type, name, parameters, arguments) \
    __attribute__((target("avx2"))) static type name##_avx2 parameters { \
        return name##_loop arguments; \
    } \
    static type name parameters { \
        return use_avx2 ? name##_avx2 arguments : name##_loop arguments; \
    }
#else
static int has_avx2(void) { return 0; }
#define DISPATCHED(type, name, parameters, arguments) \
    static type name parameters { return name##_loop arguments; }
#endif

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

INLINE float lesser(float a, float b) { return a < b ? a : b; }
INLINE float greater(float a, float b) { return a > b ? a : b; }

INLINE float from_bits(int32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE float pass_of(uint16_t detection) { return (CERTAIN - detection) * (1.0f / CERTAIN); }

/* Both polynomials are exact at whole powers of two, and within 0.0002 between them. */
INLINE int32_t depth_of_pass(float pass) {
    int32_t bits;
    pass = greater(pass, LEAST_PASS);
    memcpy(&bits, &pass, sizeof bits);
    float f = (bits & 0x7FFFFF) * (1.0f / 0x800000);
    float log2 = f + f * (1 - f) * (0.43807f + f * (-0.23669f + f * 0.08031f));
    return ((127 - (bits >> 23)) << DEPTH_BITS) - (int32_t)(log2 * (1 << DEPTH_BITS) + 0.5f);
}

INLINE float miss_of_depth(uint32_t sum) {
    int32_t depth = sum < DEEPEST_SUM ? sum : DEEPEST_SUM;
    float f = (depth & ((1 << DEPTH_BITS) - 1)) * (1.0f / (1 << DEPTH_BITS));
    float power = 1 - f * (0.5f + (1 - f) * (0.19160f - f * 0.03956f));
    return power * from_bits((127 - (depth >> DEPTH_BITS)) << 23);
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

INLINE double rise_under(Patch p, const uint16_t *tile, Objective objective, int at_least) {
    float sums[LANES] = {0};
    for (int y = 0; y < p.height; y++)
        for (int x = 0; x < p.width; x += LANES, tile += LANES) {
            size_t at = (size_t)y * p.stride + x;
            const float *miss = p.miss + at, *goal = p.goal + at, *weight = p.weight + at;
            EACH_LANE {
                float fall = miss[k] * (tile[k] * (1.0f / CERTAIN));
                sums[k] += weight[k] * (
                    at_least ? cell_loss(miss[k] - fall, goal[k], objective, 1)
                                   - cell_loss(miss[k], goal[k], objective, 1)
                             : fall * (fall - 2 * (miss[k] - goal[k])));
            }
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
            EACH_LANE {
                depth[k] += sign * depth_of_pass(pass_of(tile[k]));
                miss[k] = miss_of_depth(depth[k]);
            }
        }
    return 0;
}
DISPATCHED(int, add_tile, (Patch p, const uint16_t *tile, int sign), (p, tile, sign))

/* The loss at stake in a tile that is not on the patch. See `SearchGrid.stake`. */
INLINE double tile_stake_loop(Patch p, const uint16_t *tile) {
    float sums[LANES] = {0};
    for (int y = 0; y < p.height; y++)
        for (int x = 0; x < p.width; x += LANES, tile += LANES) {
            size_t at = (size_t)y * p.stride + x;
            const float *miss = p.miss + at, *goal = p.goal + at, *weight = p.weight + at;
            EACH_LANE {
                float pass = pass_of(tile[k]);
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

/* Fill a tile whose offsets are in reaches. `rings` holds a curve by distance, with a 0
   after its `count` values, or is NULL for a disc. */
INLINE int fill_tile_loop(uint16_t *tile, Offsets o, float detection, const float *rings,
                          int count) {
    float peak = detection * CERTAIN;
    for (int y = 0; y < o.height; y++) {
        float dy = o.y + y * o.step_y, aside = dy * dy + o.z * o.z;
        for (int x = 0; x < o.width; x += LANES, tile += LANES) {
            float squares[LANES];
            int32_t values[LANES];
            EACH_LANE {
                float dx = o.x + (x + k) * o.step_x;
                squares[k] = aside + dx * dx;
            }
            if (rings) {
                EACH_LANE values[k] = peak * rings[(int)(sqrtf(lesser(squares[k], 1)) * count)] + 0.5f;
            } else {
                EACH_LANE values[k] = squares[k] <= 1.000001f ? (int32_t)(peak + 0.5f) : 0;
            }
            EACH_LANE tile[k] = values[k];
        }
    }
    return 0;
}
DISPATCHED(int, fill_tile, (uint16_t *tile, Offsets o, float d, const float *rings, int count),
           (tile, o, d, rings, count))

/* Copy the cells of a tile that lie within a sector. `least` is the cosine of half its angle. */
INLINE int cut_sector_loop(uint16_t *__restrict out, const uint16_t *__restrict tile, Offsets o,
                           float cosine, float sine, float least) {
    float bound = least * greater(least, -least);
    for (int y = 0; y < o.height; y++) {
        float dy = o.y + y * o.step_y;
        for (int x = 0; x < o.width; x += LANES, tile += LANES, out += LANES)
            EACH_LANE {
                float dx = o.x + (x + k) * o.step_x, ahead = dx * cosine + dy * sine;
                int32_t inside = ahead * greater(ahead, -ahead) >= bound * (dx * dx + dy * dy);
                out[k] = tile[k] & -inside;
            }
    }
    return 0;
}
DISPATCHED(int, cut_sector,
           (uint16_t *out, const uint16_t *tile, Offsets o, float c, float s, float least),
           (out, tile, o, c, s, least))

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
