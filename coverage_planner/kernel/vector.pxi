# The vector loops, which vector.h documents.

cdef extern from "vector.h" nogil:
    enum:
        LANES
        CERTAIN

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

    int use_avx2
    int has_avx2()
    double tile_rise(Patch, const uint16_t*, Objective)
    int add_tile(Patch, const uint16_t*, int)
    double tile_stake(Patch, const uint16_t*)
    double patch_loss(Patch, Objective)
    int fill_tile(uint16_t*, Offsets, float, const float*, int)
    int cut_sector(uint16_t*, const uint16_t*, Offsets, float, float, float)
    int light_span(uint16_t*, const float*, int, float, float)
    int carry_horizon(int32_t*, float*, const float*, const float*, int, int, int, const Outlook*)


def allow_avx2(bint allowed):
    """Choose between the two builds of the vector loops, and return whether AVX2 now runs."""
    global use_avx2
    use_avx2 = allowed and has_avx2()
    return bool(use_avx2)


allow_avx2(True)
