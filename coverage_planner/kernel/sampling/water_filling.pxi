# The loops of the sampler's density. solvers/initial/water_filling.py gives the formulas.

cdef enum:
    SAMPLES = 256  # The multiplier is found on at least this many blocks, and under twice as many.
    BLOCKS_AT_ONCE = 2 * SAMPLES


def log_misses(const double[::1] probabilities, double[::1] out, double least):
    """Set `out` to -log(1 - probability), with the miss at least `least`, and 0 for NaN."""
    if out.shape[0]:
        with nogil:
            fill_log_misses(&out[0], &probabilities[0], out.shape[0], least)


cdef struct Block:
    double sensors, sensors_per_log_miss, miss, value


cdef double sensors_kept(double* kept, const Block* blocks, Py_ssize_t count, Py_ssize_t stride,
                         double multiplier) nogil:
    """Set `kept` for up to BLOCKS_AT_ONCE blocks that lie `stride` apart, and return its sum."""
    cdef double coverage[BLOCKS_AT_ONCE]
    cdef double total = 0
    cdef const Block* b
    cdef Py_ssize_t i
    for i in range(count):
        b = blocks + i * stride
        coverage[i] = 1 - (b.miss + sqrt(square(b.miss) + 2 * multiplier / b.value)) / 2
    fill_log_misses(kept, coverage, count, 1e-300)
    for i in range(count):
        kept[i] *= blocks[i * stride].sensors_per_log_miss
        total += kept[i]
    return total


cdef double multiplier_for(const Block* blocks, Py_ssize_t count, double share) nogil:
    """Return the Lagrange multiplier at which the blocks keep a `share` of their sensors."""
    cdef Py_ssize_t i, stride = count // SAMPLES | 1, samples = (count - 1) // stride + 1
    cdef double goal = 0, most = 0, low, high, middle
    cdef double kept[BLOCKS_AT_ONCE]
    cdef int step
    for i in range(samples):
        goal += share * blocks[i * stride].sensors
        most = max(most, 2 * blocks[i * stride].value * (1 - blocks[i * stride].miss))
    high = log(most)
    low = high - 25
    for step in range(12):
        middle = (low + high) / 2
        if sensors_kept(kept, blocks, samples, stride, exp(middle)) >= goal:
            low = middle
        else:
            high = middle
    return exp((low + high) / 2)


def fill_to_share(const double[::1] blocks, const double[:, ::1] weights,
                  const double[:, ::1] demands, const double[::1] openness, double share):
    """Return the sensors that each block keeps, of a `share` in all, or None if that is not known.

    For each block, `weights` holds its wanted cells and their weight, and `demands` its sensors
    and their demand. `openness` may be None.
    """
    result = np.empty(blocks.shape[0])
    cdef double[::1] out = result
    cdef Block* known = <Block*>allocated(blocks.shape[0] * sizeof(Block))
    cdef Block* b = known
    cdef Py_ssize_t i, count, done = 0
    cdef double kept[BLOCKS_AT_ONCE]
    cdef double log_miss, multiplier, total = 0
    with nogil:
        for i in range(blocks.shape[0]):
            out[i] = blocks[i] * share
            if blocks[i] > 0 and demands[0, i] > 0 and weights[1, i] > 0:
                log_miss = max(demands[1, i] / weights[0, i], 1e-9)
                b.sensors, b.sensors_per_log_miss, b.miss = blocks[i], blocks[i] / log_miss, exp(-log_miss)
                b.value = weights[1, i] / weights[0, i] * demands[1, i] / demands[0, i]
                b.value *= 1 if openness is None else openness[i]
                b += 1
                out[i] = NAN  # This marks the blocks that the next loop sets.
        count = b - known
        multiplier = multiplier_for(known, count, share) if count else 0
        for i in range(blocks.shape[0] if count else 0):
            if out[i] != out[i] and done < count:
                if done % BLOCKS_AT_ONCE == 0:
                    sensors_kept(kept, known + done, min(count - done, <Py_ssize_t>BLOCKS_AT_ONCE), 1,
                                 multiplier)
                out[i] = kept[done % BLOCKS_AT_ONCE]
                done += 1
            total += out[i]
    PyMem_Free(known)
    return result if total > 0 else None
