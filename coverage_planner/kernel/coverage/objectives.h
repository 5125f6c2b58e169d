/* The kernel's side of the objectives in scoring/objectives.py.

   To add one, list its name in OBJECTIVES and define three things:

   NAME_loss(weight, shortfall)   The loss of a cell. It is a macro, so that it serves both double
                                  and single precision.
   NAME_search_loss               What the search lowers. DEFAULT_SEARCH_LOSS(NAME) makes it the
                                  loss itself. An objective may add terms that guide the search.
   NAME_search_delta              The change in the search loss when coverage rises by `gain`.
                                  DEFAULT_SEARCH_DELTA(NAME) subtracts two losses. A closed form is
                                  faster. */

#define OBJECTIVES(EACH, ...) \
    EACH(match, __VA_ARGS__) EACH(at_least, __VA_ARGS__) EACH(share, __VA_ARGS__)

/* A cell whose shortfall is below this meets its level. */
#define LEVEL_TOLERANCE 1e-9

/* An objective's position in OBJECTIVES, its `search_terms`, and the width of `smooth_step`. */
typedef struct {
    int index;
    float terms[2], width;
} Objective;

/* A cell of a search grid: its probability of a miss, and the one that is wanted there. */
typedef struct {
    float miss, goal;
} Cell;

/* What the search takes for a step from 0 to 1 at a shortfall of 0, which has no slope to follow.
   It rises only past the level, and past the search's rounding, because discs often meet a level
   exactly. */
INLINE float smooth_step(float shortfall, Objective o) {
    float near = o.width / (o.width + greater(shortfall - 1e-4f, 0));
    return 1 - near * near;
}

#define DEFAULT_SEARCH_LOSS(name) \
    INLINE float name##_search_loss(float weight, Cell cell, Objective o) { \
        return name##_loss(weight, cell.miss - cell.goal); \
    }
#define DEFAULT_SEARCH_DELTA(name) \
    INLINE float name##_search_delta(Cell cell, float gain, Objective o) { \
        Cell after = {cell.miss - gain, cell.goal}; \
        return name##_search_loss(1, after, o) - name##_search_loss(1, cell, o); \
    }

/* match */
#define match_loss(weight, shortfall) ((weight) * (shortfall) * (shortfall))
DEFAULT_SEARCH_LOSS(match)
INLINE float match_search_delta(Cell cell, float gain, Objective o) {
    return gain * (gain - 2 * (cell.miss - cell.goal));
}

/* at_least. Its search adds a term linear in the shortfall, so that the last gaps are worth
   closing, and a reward for coverage beyond the level, which spreads the spare sensors. */
#define at_least_loss(weight, shortfall) \
    ((shortfall) < LEVEL_TOLERANCE ? 0 : match_loss(weight, shortfall))
INLINE float at_least_search_loss(float weight, Cell cell, Objective o) {
    float shortfall = greater(cell.miss - cell.goal, 0);
    return weight * (shortfall * (shortfall + o.terms[0]) + o.terms[1] * (1 - cell.goal) * cell.miss);
}
INLINE float at_least_search_delta(Cell cell, float gain, Objective o) {
    float before = greater(cell.miss - cell.goal, 0), after = greater(cell.miss - cell.goal - gain, 0);
    return (after - before) * (after + before + o.terms[0]) - o.terms[1] * (1 - cell.goal) * gain;
}

/* share */
#define share_loss(weight, shortfall) ((shortfall) < LEVEL_TOLERANCE ? 0 : (weight))
INLINE float share_search_loss(float weight, Cell cell, Objective o) {
    return weight * smooth_step(cell.miss - cell.goal, o);
}
DEFAULT_SEARCH_DELTA(share)

/* The rest is the same for every objective. */

#define AS_INDEX(name, ...) name##_index,
#define AS_NAME(name, ...) #name " "
#define AS_CALL(name, function, ...) case name##_index: return name##_##function(__VA_ARGS__);
#define AS_LOOP(name, loop, ...) case name##_index: return loop(__VA_ARGS__, name##_index);
enum { OBJECTIVES(AS_INDEX, ) };
#define OBJECTIVE_NAMES OBJECTIVES(AS_NAME, )

/* Return from a copy of a loop that is compiled for one objective. The loop's last argument is the
   index, which is then a constant, so the switches below cost nothing. */
#define RETURN_SPECIALISED(index, ...) switch (index) { OBJECTIVES(AS_LOOP, __VA_ARGS__) } return 0

INLINE double cell_loss(int index, double shortfall) {
    switch (index) { OBJECTIVES(AS_CALL, loss, 1.0, shortfall) } return 0;
}
INLINE float search_loss(int index, float weight, Cell cell, Objective o) {
    switch (index) { OBJECTIVES(AS_CALL, search_loss, weight, cell, o) } return 0;
}
INLINE float search_delta(int index, Cell cell, float gain, Objective o) {
    switch (index) { OBJECTIVES(AS_CALL, search_delta, cell, gain, o) } return 0;
}
