/* The kernel's side of the detection model in scoring/detection.py: at least one sensor detects.

   A model says which sums a cell keeps, how a sensor is added to and removed from them, and what
   probability of a miss follows. This one keeps one sum. The exact pass keeps it as the product of
   the sensors' misses. The search keeps it as their log miss in fixed point, so that removing a
   sensor is exact however many moves came before. */

/* One sensor's miss is at least this. Coverage is still 1 to the last bit, and the sensor can be
   divided out again. */
#define MIN_MISS_FACTOR 1e-17
/* A product of misses is at least this, because subnormal numbers are slow. */
#define MIN_MISS 1e-40

INLINE double floored(double value, double floor) { return value > floor ? value : floor; }

INLINE double miss_with_sensor(double miss, double detection) {
    return floored(miss * floored(1 - detection, MIN_MISS_FACTOR), MIN_MISS);
}

INLINE double miss_without_sensor(double miss, double detection) {
    return miss / floored(1 - detection, MIN_MISS_FACTOR);
}

/* How much a sensor would raise the coverage of a cell. */
INLINE float coverage_gain(float miss, float detection) { return miss * detection; }

/* The search's log miss is -log2 of the probability of a miss, in steps of 2^-11. One sensor adds
   at most 14, which lets 149,000 sensors overlap within 32 bits. */
#define LOG_MISS_BITS 11
#define MIN_SENSOR_MISS (1.0f / (1 << 14))
#define MAX_LOG_MISS (30u << LOG_MISS_BITS)

/* The polynomials of both conversions are exact at powers of two, and within 0.0002 elsewhere. */
INLINE int32_t to_log_miss(float miss) {
    int32_t bits = bits_of(greater(miss, MIN_SENSOR_MISS));
    float f = (bits & 0x7FFFFF) * (1.0f / 0x800000);
    float log2 = f + f * (1 - f) * (0.43807f + f * (-0.23669f + f * 0.08031f));
    return ((127 - (bits >> 23)) << LOG_MISS_BITS) - (int32_t)(log2 * (1 << LOG_MISS_BITS) + 0.5f);
}

INLINE float from_log_miss(uint32_t sum) {
    const float step = 1.0f / (1 << LOG_MISS_BITS);
    int32_t whole = sum < MAX_LOG_MISS ? sum : MAX_LOG_MISS, part = whole & ((1 << LOG_MISS_BITS) - 1);
    float f = part, power = 1 + f * (-0.69160f * step + f * (0.23116f * step * step
                                                            - f * (0.03956f * step * step * step)));
    return from_bits(bits_of(power) - ((whole - part) << (23 - LOG_MISS_BITS)));
}

/* Set `out` to -log(1 - probability), with the miss floored at `least`, and 0 for NaN.
   The logarithm is the series of the inverse hyperbolic tangent, and is good to 13 digits. */
VECTOR_LOOP(int, fill_log_misses, (double *__restrict out, const double *__restrict probabilities,
            size_t count, double least), (out, probabilities, count, least)) {
    const uint64_t root_half = 0x3FE6A09E667F3BCDULL, one = 0x3FF0000000000000ULL;
    for (size_t x = 0; x < count; x++) {
        double miss = 1 - probabilities[x], twos;
        miss = floored(miss < 1 ? miss : 1, least);
        uint64_t bits, exponent;
        memcpy(&bits, &miss, sizeof bits);
        exponent = (bits - root_half + one) >> 52;
        bits += one - (exponent << 52);
        memcpy(&miss, &bits, sizeof bits);
        /* The exponent as the low bits of 2^52: AVX2 cannot convert a long integer. */
        exponent |= 0x4330000000000000ULL;
        memcpy(&twos, &exponent, sizeof twos);
        double s = (1 - miss) / (1 + miss), z = s * s, z2 = z * z;
        double series = (2 + z * (2.0 / 3) + z2 * (2.0 / 5 + z * (2.0 / 7)))
                        + z2 * z2 * (2.0 / 9 + z * (2.0 / 11) + z2 * (2.0 / 13 + z * (2.0 / 15)));
        out[x] = s * series + (4503599627370496.0 + 1023 - twos) * 0.6931471805599453;
    }
    return 0;
}
