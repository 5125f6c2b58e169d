/* The vector loops of wedges.pxi, which bound the horizon within a narrow wedge.

   A wedge lies within 45 degrees of one axis of the terrain. A line is a column or a row of centres
   that crosses that axis. Heights are relative to the sensor's eye, less the Earth's curvature, and
   a slope is such a height over the distance along the axis.

   RAYS rays divide the wedge, and are at most one cell apart. So between two rays the ground on a
   line is straight but for one kink, and second differences bound how far it is from straight. */

#include <stddef.h>

#define RAYS 64
#define UNKNOWN_HEIGHT 1e30f

/* The ground where one line crosses the wedge. The first ray crosses it at `start`, counted from
   z[0], which is `first` cells to the side of the sensor's. The last ray has crossed `edges` edges.

   `top` is the greatest height, and `size` the greatest magnitude. `kink` bounds how far the ground
   between two rays is from straight, rounding included. `twist` bounds how far a ray's ground
   between this line and the one before rises above the straight line between the two. */
typedef struct {
    float z[RAYS + 3 * LANES];
    float start, spacing, distance, top, size, kink, twist;
    int first, edges;
} Profile;

/* For each ray, a slope that the ground does not exceed on one line, and on it or any before it. */
typedef struct {
    float own[RAYS], all[RAYS];
    int line;
} Ceiling;

/* Between each two rays, a slope that the horizon is not below. `least` is the least of them. */
typedef struct {
    float slopes[RAYS], least;
} Floor;

/* This maps floats to integers in the same order, and back. Compilers vectorise the maximum of
   integers, but not that of floats. */
INLINE int32_t ordered(int32_t bits) { return bits ^ ((bits >> 31) & 0x7FFFFFFF); }
INLINE int32_t greater_int(int32_t a, int32_t b) { return a > b ? a : b; }
INLINE int32_t magnitude(float value) { return bits_of(value) & 0x7FFFFFFF; }

/* Set each lane to the value at its index, which is below 2 * LANES. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__)
typedef float Floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t Indices __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

INLINE void pick_lanes(float *out, const float *values, const int32_t *indices) {
    const Floats *halves = (const Floats *)values;
    *(Floats *)out = __builtin_shuffle(halves[0], halves[1], *(const Indices *)indices);
}
#else
INLINE void pick_lanes(float *out, const float *values, const int32_t *indices) {
    EACH_LANE out[k] = values[indices[k]];
}
#endif

INLINE void copy_lanes(float *__restrict z, const double *__restrict heights, ptrdiff_t step,
                       int count, double level) {
    for (int i = 0; i < count; i += LANES, z += LANES, heights += LANES * step)
        EACH_LANE z[k] = lesser(heights[k * step] - level, UNKNOWN_HEIGHT);
}

/* Copy `count` heights that lie `step` apart, less `level`, and up to LANES more. The memory `ahead`
   of them is fetched for a later line, since the processor does not foresee such steps. */
VECTOR_LOOP(int, copy_heights, (float *__restrict z, const double *__restrict heights,
            ptrdiff_t step, int count, double level, ptrdiff_t ahead),
            (z, heights, step, count, level, ahead)) {
    if (step == 1) copy_lanes(z, heights, 1, count, level);
    else if (step == -1) copy_lanes(z, heights, -1, count, level);
    else copy_lanes(z, heights, step, count, level);
#if defined(__GNUC__)
    for (int i = 0; ahead && i < count; i += step == 1 || step == -1 ? 6 : 1)
        __builtin_prefetch(heights + i * step + ahead, 0, 2);
#endif
    return 0;
}

/* Set a profile's bounds from its heights, of which `edges` + 2 are set. `before` may be NULL.
   `steepest` is the most that a ray moves sideways from line to line. */
VECTOR_LOOP(int, measure_profile, (Profile *__restrict p, const Profile *__restrict before,
            float steepest), (p, before, steepest)) {
    int32_t top = INT32_MIN, size = 0, kink = 0, twist = 0;
    int edges = p->edges, count = (edges + 1 + LANES) & -LANES;
    const float *z = p->z;
    for (int i = 0; i < count; i++) {
        int32_t set = -(i < edges + 2);
        top = greater_int(top, (ordered(bits_of(z[i])) & set) | (INT32_MIN & ~set));
        size = greater_int(size, magnitude(z[i]) & set);
        kink = greater_int(kink, magnitude(z[i] - 2 * z[i + 1] + z[i + 2]) & -(i < edges - 1));
    }
    if (before) {
        const float *behind = before->z, *ahead = z + 1 - (p->first - before->first);
        edges = before->edges, count = (edges + LANES - 1) & -LANES;
        for (int i = 0; i < count; i++) {
            float change = (ahead[i + 1] - ahead[i]) - (behind[i + 1] - behind[i]);
            twist = greater_int(twist, magnitude(change) & -(i < edges));
        }
    }
    p->top = from_bits(ordered(top));
    p->size = from_bits(size);
    p->kink = 0.25f * p->spacing * from_bits(kink) + 1e-6f * RAYS * p->size;
    p->twist = 0.25f * steepest * from_bits(twist);
    return 0;
}

/* Raise the horizon's bounds by a line. The floor allows for `margin` in the heights, and the
   ceiling for `twist` too. `earlier` is the last ceiling's `all`. */
VECTOR_LOOP(int, raise_horizon, (Ceiling *__restrict ceiling, Floor *__restrict floor,
            const float *__restrict earlier, const Profile *__restrict p, float margin, float twist),
            (ceiling, floor, earlier, p, margin, twist)) {
    float heights[RAYS + 1], inverse = 1 / p->distance;
    int32_t least = INT32_MAX;
    for (int i = 0; i < RAYS; i += LANES) {
        float shares[LANES], near[LANES], far[LANES];
        int32_t cells[LANES], first = (int32_t)(p->start + i * p->spacing);
        EACH_LANE {
            float at = p->start + (i + k) * p->spacing;
            shares[k] = at - (int32_t)at;
            cells[k] = (int32_t)at - first;
        }
        pick_lanes(near, p->z + first, cells);
        pick_lanes(far, p->z + first + 1, cells);
        EACH_LANE heights[i + k] = (1 - shares[k]) * near[k] + shares[k] * far[k];
    }
    for (int i = 0; i < RAYS; i++) {
        ceiling->own[i] = (heights[i] + (margin + twist)) * inverse;
        ceiling->all[i] = greater(ceiling->own[i], earlier[i]);
    }
    heights[RAYS] = heights[RAYS - 1];
    /* Beside unknown ground, the heights say nothing of what is hidden. */
    if (p->top < UNKNOWN_HEIGHT) {
        for (int i = 0; i < RAYS; i++) {
            float slope = (lesser(heights[i], heights[i + 1]) - margin) * inverse;
            floor->slopes[i] = greater(floor->slopes[i], slope);
            int32_t key = ordered(bits_of(floor->slopes[i]));
            least = key < least ? key : least;
        }
        floor->least = from_bits(ordered(least));
    }
    return 0;
}

enum { HIDDEN, SEEN, UNDECIDED };

/* Judge `count` targets that are `lift` above the heights `z` of a profile. The first lies `start`
   rays into the wedge. Up to LANES more states are written. */
VECTOR_LOOP(int, judge_targets, (int32_t *__restrict states, const float *__restrict z, int count,
            float lift, float start, const Profile *__restrict p, const float *__restrict floor,
            const float *__restrict ceiling), (states, z, count, lift, start, p, floor, ceiling)) {
    float inverse = 1 / p->distance, step = 1 / p->spacing, rounding = 1e-6f * (p->size + lift);
    for (int i = 0; i < count; i += LANES) {
        int32_t found[LANES];
        EACH_LANE {
            float at = start + (i + k) * step;
            int32_t ray = (int32_t)at < RAYS - 2 ? (int32_t)at : RAYS - 2;
            float share = at - ray, above = (1 - share) * ceiling[ray] + share * ceiling[ray + 1];
            int32_t seen = (z[i + k] + (lift - rounding)) * inverse > above;
            int32_t hidden = (z[i + k] + (lift + rounding)) * inverse < floor[ray];
            found[k] = (UNDECIDED - seen) & (hidden - 1);
        }
        memcpy(states + i, found, sizeof found);
    }
    return 0;
}
