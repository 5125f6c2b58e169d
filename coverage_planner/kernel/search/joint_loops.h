/* The loops of `JointGrid` and `TrackGrid`, where several sensors may have to detect.

   For each j below the number that is needed, a cell keeps the probability that at most j sensors
   detect. The last of these is its miss. Where the geometry matters it also keeps six moments of
   the directions to the sensors, each weighted by its detection: of 1, x, y, xx, xy and yy. */

#define MOMENTS 6
/* The limit of `min_detections` in model/problem_options.py. */
#define MAX_DETECTIONS 32
/* How much a shortfall in the quality of a fix counts, compared with one in coverage. */
#define FIX_SCALE 0.5f

/* A rectangle of a `JointGrid`. Its planes are `plane` values apart: first the probabilities, then
   the loss of each cell, then any moments. `max_dop2` is 0 where the geometry does not matter. */
typedef struct {
    float *sums;
    const float *goal, *weight;
    size_t plane;
    int width, height, stride, needed;
    float max_dop2;
} JointPatch;

/* A sensor's terms of the moments, in a cell at these offsets from it. */
INLINE void moment_terms(float terms[MOMENTS][LANES], const float *detection, const Offsets *o,
                         int x, int y) {
    float dy = o->y + y * o->step_y;
    EACH_LANE {
        float dx = o->x + (x + k) * o->step_x, per = 1 / sqrtf(dx * dx + dy * dy + 1e-9f);
        float east = dx * per, north = dy * per, p = detection[k];
        terms[0][k] = p, terms[1][k] = p * east, terms[2][k] = p * north;
        terms[3][k] = p * east * east, terms[4][k] = p * east * north, terms[5][k] = p * north * north;
    }
}

/* Add a part of a tile, whose rows are `tile_stride` apart, to a patch of any width. */
VECTOR_LOOP(int, add_joint, (const JointPatch *patch, const uint16_t *tile, int tile_stride,
            const Offsets *offsets), (patch, tile, tile_stride, offsets)) {
    JointPatch p = *patch;
    Offsets o = *offsets;
    for (int y = 0; y < p.height; y++)
        for (int x = 0; x < p.width; x += LANES) {
            float *first = p.sums + (size_t)y * p.stride + x, detection[LANES], terms[MOMENTS][LANES];
            int32_t steps[LANES];
            widen(steps, tile + (size_t)y * tile_stride + x);
            EACH_LANE detection[k] = (steps[k] & -(x + k < p.width)) * (1.0f / CERTAIN);
            float fewer[LANES] = {0};
            for (int j = 0; j < p.needed; j++) {
                float *__restrict at_most = first + j * p.plane;
                EACH_LANE {
                    float before = at_most[k];
                    /* The floor keeps the numbers normal, and so fast. */
                    at_most[k] = greater(before + detection[k] * (fewer[k] - before), 1e-20f);
                    fewer[k] = before;
                }
            }
            if (!p.max_dop2) continue;
            moment_terms(terms, detection, &o, x, y);
            for (int m = 0; m < MOMENTS; m++) {
                float *__restrict moment = first + (p.needed + 1 + m) * p.plane;
                EACH_LANE moment[k] += terms[m][k];
            }
        }
    return 0;
}

/* From 0 where the dilution of precision is within its limit, smoothly to 1 where it is far past. */
INLINE float no_fix(float m[MOMENTS][LANES], int k, float max_dop2, Objective o) {
    float total = m[0][k], xx = total * m[3][k] - m[1][k] * m[1][k];
    float xy = total * m[4][k] - m[1][k] * m[2][k], yy = total * m[5][k] - m[2][k] * m[2][k];
    float quality = max_dop2 * (xx * yy - xy * xy) / (total * greater(xx + yy, 0) + 1e-6f);
    return smooth_step(FIX_SCALE * (1 - quality), o);
}

/* With a tile, return what it would add to the loss. With none, store the loss and return it. */
INLINE double joint_loss_for(JointPatch p, const uint16_t *tile, Offsets o, Objective objective,
                             int index) {
    static const float never[LANES] = {0};
    double total = 0;
    for (int y = 0; y < p.height; y++) {
        float sums[LANES] = {0};
        for (int x = 0; x < p.width; x += LANES) {
            size_t at = (size_t)y * p.stride + x;
            float *__restrict stored = p.sums + at + p.needed * p.plane;
            const float *miss = stored - p.plane, *fewer = p.needed > 1 ? miss - p.plane : never;
            const float *goal = p.goal + at, *weight = p.weight + at;
            float detection[LANES], loss[LANES], moments[MOMENTS][LANES];
            int32_t steps[LANES] = {0};
            if (tile) widen(steps, tile + (size_t)y * p.width + x);
            EACH_LANE {
                detection[k] = steps[k] * (1.0f / CERTAIN);
                Cell cell = {miss[k] + detection[k] * (fewer[k] - miss[k]), goal[k]};
                loss[k] = search_loss(index, 1, cell, objective);
            }
            if (p.max_dop2) {
                moment_terms(moments, detection, &o, x, y);
                for (int m = 0; m < MOMENTS; m++)
                    EACH_LANE moments[m][k] += miss[(2 + m) * p.plane + k];
                EACH_LANE loss[k] += no_fix(moments, k, p.max_dop2, objective)
                                     * (search_loss(index, 1, (Cell){1, goal[k]}, objective) - loss[k]);
            }
            if (tile) {
                EACH_LANE sums[k] += weight[k] * (loss[k] - stored[k]);
            } else {
                EACH_LANE sums[k] += weight[k] * (stored[k] = loss[k]);
            }
        }
        total += sum_of_lanes(sums);
    }
    return total;
}

VECTOR_LOOP(double, joint_loss, (const JointPatch *p, const uint16_t *tile, const Offsets *o,
            const Objective *objective), (p, tile, o, objective)) {
    RETURN_SPECIALISED(objective->index, joint_loss_for, *p, tile, *o, *objective);
}

/* A track of a `TrackGrid`. `pivotal` is the probability that it is just one sensor short. */
typedef struct {
    float miss, pivotal, goal, weight;
} Track;

/* A track that a sensor may detect. */
typedef struct {
    int32_t track;
    float chance;
} Hearing;

INLINE double hearings_delta_for(const Track *tracks, const Hearing *hearings, size_t count,
                                 Objective o, int index) {
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        Track t = tracks[hearings[i].track];
        total += t.weight * search_delta(index, (Cell){t.miss, t.goal}, t.pivotal * hearings[i].chance, o);
    }
    return total;
}

/* What a sensor that has these hearings would add to the loss. */
static double hearings_delta(const Track *tracks, const Hearing *hearings, size_t count, Objective o) {
    RETURN_SPECIALISED(o.index, hearings_delta_for, tracks, hearings, count, o);
}

INLINE double track_loss(const Track *t, Objective o) {
    return search_loss(o.index, t->weight, (Cell){t->miss, t->goal}, o);
}
