# The vector loops, which the headers document.

cdef extern from "common/vector.h" nogil:
    enum:
        LANES
        CERTAIN
        MOST_DISC_ROWS

    double MET, LEAST_FACTOR

    ctypedef struct Curve:
        const double* knots
        const double* lines
        int knot_count, bins

    ctypedef struct Patch:
        uint32_t* depth
        float* miss
        const float* goal
        const float* weight
        int width, height, stride

    ctypedef struct Objective:
        int at_least
        float slope, margin

    ctypedef struct Offsets:
        float x, y, z, step_x, step_y
        int width, height

    ctypedef struct Outlook:
        float eye, bend, lift, follows, graze, unknown

    ctypedef struct Sweep:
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
    int fade_row(double*, int32_t*, int, double, double, double, double, const Curve*)
    int cut_row(double*, int, double, double, double, double, double, double)
    int multiply_row(double*, const double*, double, int)
    int compare_row(double*, const double*, const double*, int, int, double*)
    int fill_depths(double*, const double*, size_t, double)
    int weigh_row(double*, double*, const double*, const double*, double, int)
    double tile_rise(Patch, const uint16_t*, Objective)
    int add_tile(Patch, const uint16_t*, int)
    double disc_rise(const Patch*, const Offsets*, float, const Objective*)
    int add_disc(const Patch*, const Offsets*, float, int)
    double tile_stake(Patch, const uint16_t*)
    double patch_loss(Patch, Objective)
    int fill_tile(uint16_t*, Offsets, float, const uint16_t*, int)
    int cut_sector(uint16_t*, const uint16_t*, Offsets, float, float, float)
    int light_span(uint16_t*, const float*, int, float, float)
    int hide_unmarked(uint16_t*, const float*, const float*, int, const Sweep*)
    int carry_horizon(int32_t*, float*, const float*, const float*, int, int, int, const Outlook*)


def allow_avx2(bint allowed):
    """Choose between the two builds of the vector loops, and return whether AVX2 now runs."""
    global use_avx2
    use_avx2 = allowed and has_avx2()
    return bool(use_avx2)


allow_avx2(True)
