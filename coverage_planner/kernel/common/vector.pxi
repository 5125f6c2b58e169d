# The declarations of the C headers, which document them.

cdef extern from "common/vector.h" nogil:
    enum:
        LANES
        CERTAIN
        MAX_DISC_ROWS
        DISC_UNIT
        DISC_MAX_LOG_MISS
        DISC_SHIFT
        MOMENTS
        MAX_DETECTIONS

    const char* OBJECTIVE_NAMES
    float DISC_MISSES[]

    ctypedef uint64_t Change

    ctypedef struct Goal:
        float miss, weight

    ctypedef struct Curve:
        const double* knots
        const double* lines
        int knot_count, bins

    ctypedef struct Patch:
        uint32_t* log_miss
        float* miss
        const float* goal
        const float* weight
        int width, height, stride

    ctypedef struct Objective:
        int index
        float terms[2]
        float width

    ctypedef struct JointPatch:
        float* sums
        const float* goal
        const float* weight
        size_t plane
        int width, height, stride, needed
        float max_dop2

    ctypedef struct Track:
        float miss, pivotal, goal, weight

    ctypedef struct Hearing:
        int32_t track
        float chance

    ctypedef struct Offsets:
        float x, y, z, step_x, step_y
        int width, height

    ctypedef struct Sector:
        float x[2]
        float y[2]
        int reflex

    ctypedef struct Viewpoint:
        float eye, curvature, lift, follows, graze, unknown

    ctypedef struct SweepResult:
        const int32_t* marks
        int32_t centres[2]
        int32_t strides[2]
        int32_t cell[2]
        int32_t size[2]
        int32_t rings
        double u[3]
        double v[3]

    int use_avx2
    int has_avx2()
    double miss_without_sensor(double, double)
    double cell_loss(int, double)
    float disc_miss(uint32_t)
    double disc_total_loss(const Goal*, const uint32_t*, size_t, Objective)
    double changes_delta(const Goal*, const uint32_t*, const Change*, size_t, Objective)
    int fade_row(double*, int32_t*, int, double, double, double, double, const Curve*)
    int fade_points(double*, int32_t*, int, double, double, const Curve*)
    int cut_row(double*, int, double, double, double, double, double, double)
    int mark_detected(uint8_t*, const double*, int)
    int keep_marked(double*, const uint8_t*, int)
    int add_sensor_row(double*, const double*, double, int)
    int compare_row(double*, const double*, const double*, int, double*, int)
    int fill_log_misses(double*, const double*, size_t, double)
    int weigh_row(double*, double*, const double*, const double*, double, int)
    int goal_row(float*, float*, const double*, const double*, double, int)
    double tile_delta(Patch, const uint16_t*, Objective)
    int add_tile(Patch, const uint16_t*, int)
    double disc_delta(const Patch*, const Offsets*, float, const Objective*)
    int add_disc(const Patch*, const Offsets*, float, int)
    void direction_of(double, double*)
    double sector_delta(const Patch*, const Offsets*, const Sector*, float, const Objective*)
    int add_sector(const Patch*, const Offsets*, const Sector*, float, int)
    double tile_loss_scale(Patch, const uint16_t*)
    double weigh_tile(const float*, int, const uint16_t*, int, int)
    int raise_under_tile(float*, int, float, const uint16_t*, int, int)
    double patch_loss(Patch, Objective)
    int32_t to_log_miss(float)
    int add_joint(const JointPatch*, const uint16_t*, int, const Offsets*)
    double joint_loss(const JointPatch*, const uint16_t*, const Offsets*, const Objective*)
    double hearings_delta(const Track*, const Hearing*, size_t, Objective)
    double track_loss(const Track*, Objective)
    int fill_tile(uint16_t*, Offsets, float, const uint16_t*, int)
    int cut_sector(uint16_t*, const uint16_t*, Offsets, float, float, float)
    int light_span(uint16_t*, const float*, int, float, float)
    int hide_unmarked(uint16_t*, const float*, const float*, int, const SweepResult*)
    int carry_horizon(int32_t*, float*, const float*, const float*, int, int, int, const Viewpoint*)


cdef int objective_index(name) except -1:
    return OBJECTIVE_NAMES.decode("ascii").split().index(name)


def allow_avx2(bint allowed):
    """Choose between the two builds of the vector loops, and return whether AVX2 now runs."""
    global use_avx2
    use_avx2 = allowed and has_avx2()
    return bool(use_avx2)


allow_avx2(True)
