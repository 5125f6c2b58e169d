/* The loops of `DiscGrid` that depend on the objective. */

/* Its log miss is a natural logarithm in steps of 1 / DISC_UNIT. One sensor adds at most
   DISC_MAX_LOG_MISS, which stands for certain detection and lets 131,000 sensors overlap. */
#define DISC_UNIT 4096
#define DISC_MAX_LOG_MISS (8 * DISC_UNIT - 1)
/* The table of misses ignores this many low bits of a log miss. */
#define DISC_SHIFT 3

static float DISC_MISSES[(DISC_MAX_LOG_MISS >> DISC_SHIFT) + 1];

typedef struct {
    float miss;   /* 1 - desired */
    float weight; /* the cell's share of the error */
} Goal;

/* A cell's index in the low half, and what its log miss gains in the high half. */
typedef uint64_t Change;

INLINE float disc_miss(uint32_t sum) {
    return DISC_MISSES[(sum < DISC_MAX_LOG_MISS ? sum : DISC_MAX_LOG_MISS) >> DISC_SHIFT];
}

INLINE float disc_cell_loss(Goal goal, uint32_t sum, Objective o, int index) {
    return search_loss(index, goal.weight, (Cell){disc_miss(sum), goal.miss}, o);
}

INLINE double total_loss_for(const Goal *goals, const uint32_t *sums, size_t cells, Objective o,
                             int index) {
    double total = 0;
    size_t i = 0;
    for (; i + 3 < cells; i += 4) {
        float losses[4];
        for (int k = 0; k < 4; k++) losses[k] = disc_cell_loss(goals[i + k], sums[i + k], o, index);
        total += (losses[0] + losses[1]) + (losses[2] + losses[3]);
    }
    for (; i < cells; i++) total += disc_cell_loss(goals[i], sums[i], o, index);
    return total;
}

static double disc_total_loss(const Goal *goals, const uint32_t *sums, size_t cells, Objective o) {
    RETURN_SPECIALISED(o.index, total_loss_for, goals, sums, cells, o);
}

INLINE double changes_delta_for(const Goal *goals, const uint32_t *sums, const Change *changes,
                                size_t count, Objective o, int index) {
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t cell = changes[i], gain = changes[i] >> 32;
        total += disc_cell_loss(goals[cell], sums[cell] + gain, o, index)
                 - disc_cell_loss(goals[cell], sums[cell], o, index);
    }
    return total;
}

/* What a list of changes would add to the loss. */
INLINE double changes_delta(const Goal *goals, const uint32_t *sums, const Change *changes,
                            size_t count, Objective o) {
    RETURN_SPECIALISED(o.index, changes_delta_for, goals, sums, changes, count, o);
}
