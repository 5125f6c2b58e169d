/* What the vector loops share. They work in groups of LANES cells.

   They are plain C that compilers turn into vector instructions: SSE2 on any x86-64, NEON on ARM.
   On x86-64 each is compiled a second time for AVX2, and `use_avx2` chooses at run time.
   Every lane keeps a sum of its own, so all paths give the same bits. */

#include <math.h>
#include <stdint.h>
#include <string.h>

#define LANES 8

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define EACH_OF(count) _Pragma("GCC unroll 1") for (int k = 0; k < (count); k++)
#else
#define INLINE static inline
#define EACH_OF(count) for (int k = 0; k < (count); k++)
#endif

#define EACH_LANE EACH_OF(LANES)

static int use_avx2 = 0;

/* VECTOR_LOOP(type, name, (parameters), (their names)) { body } defines such a function. */
#if defined(__x86_64__) && defined(__GNUC__)
static int has_avx2(void) { return __builtin_cpu_supports("avx2") != 0; }
#define VECTOR_LOOP(type, name, parameters, arguments) \
    INLINE type name##_body parameters; \
    __attribute__((target("avx2"))) static type name##_avx2 parameters { \
        return name##_body arguments; \
    } \
    static type name parameters { return use_avx2 ? name##_avx2 arguments : name##_body arguments; } \
    INLINE type name##_body parameters
#else
static int has_avx2(void) { return 0; }
#define VECTOR_LOOP(type, name, parameters, arguments) static type name parameters
#endif

INLINE float lesser(float a, float b) { return a < b ? a : b; }
INLINE float greater(float a, float b) { return a > b ? a : b; }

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

#include "coverage/detection.h"
#include "coverage/objectives.h"
#include "coverage/exact_loops.h"
#include "visibility/sight_loops.h"
#include "search/tile_loops.h"
#include "search/sector_loops.h"
#include "search/disc_loops.h"
#include "search/joint_loops.h"
