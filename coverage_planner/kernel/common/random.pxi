# Random numbers from SplitMix64.

cdef inline uint64_t random_bits(uint64_t* state) nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline double random_share(uint64_t* state) nogil:
    """Return a number between 0 and 1, which is neither."""
    return (<long long>(random_bits(state) >> 12) + 0.5) * (1.0 / 4503599627370496.0)
