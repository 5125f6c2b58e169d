/* A plain sector needs no tile either: it is a disc, cut by the lines of its two edges. */

/* Each edge's normal, which points into the sector. A cell is inside both edges, or in a sector of
   over half a turn inside either. */
typedef struct {
    float x[2], y[2];
    int reflex;
} Sector;

/* Set `direction` to an angle's cosine and sine, to 8 places, from their Taylor series. The C
   library's own functions would take a tenth of a search. */
INLINE void direction_of(double angle, double *direction) {
    const double pi = 3.141592653589793;
    if (!(fabs(angle) < 1000 * pi)) angle = fmod(angle == angle ? angle : 0, 2 * pi);
    int half_turns = (int)(angle * (1 / pi) + 1024.5) - 1024;
    double x = angle - half_turns * pi, a = x * x, b = a * a, sign = 1 - 2 * (half_turns & 1);
    direction[0] = sign * (1 - a * (1.0 / 2) + b * (1.0 / 24 - a * (1.0 / 720))
                           + b * b * (1.0 / 40320 - a * (1.0 / 3628800) + b * (1.0 / 479001600)));
    direction[1] = sign * x * (1 - a * (1.0 / 6) + b * (1.0 / 120 - a * (1.0 / 5040))
                               + b * b * (1.0 / 362880 - a * (1.0 / 39916800) + b * (1.0 / 6227020800)));
}

/* How far a column of LANES cells is inside each edge, in its current row. */
typedef struct {
    float squares[LANES], first[LANES], second[LANES], first_step, second_step;
} SectorColumn;

INLINE void begin_column(SectorColumn *c, const Offsets *o, const Sector *s, int x) {
    /* The cells on an edge, and so the sensor's own, count as inside in spite of rounding. */
    const float allowance = 1e-5f;
    EACH_LANE {
        float dx = o->x + (x + k) * o->step_x;
        c->squares[k] = dx * dx;
        c->first[k] = dx * s->x[0] + (o->y * s->y[0] + allowance);
        c->second[k] = dx * s->x[1] + (o->y * s->y[1] + allowance);
    }
    c->first_step = o->step_y * s->y[0];
    c->second_step = o->step_y * s->y[1];
}

/* Return all ones if a lane's cell is in the sector, or else 0, and move it to the next row. */
INLINE int32_t next_in_sector(SectorColumn *c, int k, float room, int reflex) {
    int32_t first = bits_of(c->first[k]), second = bits_of(c->second[k]);
    c->first[k] += c->first_step;
    c->second[k] += c->second_step;
    return ~((reflex ? first & second : first | second) >> 31) & -(c->squares[k] <= room);
}

INLINE double sector_sum(const Patch *p, const Offsets *o, const Sector *s, float detection,
                         Objective objective, int index, int reflex) {
    float sums[LANES] = {0}, rooms[MAX_DISC_ROWS];
    SectorColumn column;
    rooms_in_rows(rooms, o, p->height);
    for (int x = 0; x < p->width; x += LANES) {
        begin_column(&column, o, s, x);
        for (size_t y = 0, at = x; y < (size_t)p->height; y++, at += p->stride) {
            const float *miss = p->miss + at, *goal = p->goal + at, *weight = p->weight + at;
            EACH_LANE {
                float delta = weight[k] * cell_delta(index, miss[k], goal[k], detection, objective);
                sums[k] += from_bits(bits_of(delta) & next_in_sector(&column, k, rooms[y], reflex));
            }
        }
    }
    return sum_of_lanes(sums);
}

INLINE double sector_delta_for(const Patch *p, const Offsets *o, const Sector *s, float detection,
                               Objective objective, int index) {
    return s->reflex ? sector_sum(p, o, s, detection, objective, index, 1)
                     : sector_sum(p, o, s, detection, objective, index, 0);
}

/* What adding a plain sector of at most MAX_DISC_ROWS would add to the loss. */
VECTOR_LOOP(double, sector_delta, (const Patch *p, const Offsets *o, const Sector *s,
            float detection, const Objective *objective), (p, o, s, detection, objective)) {
    RETURN_SPECIALISED(objective->index, sector_delta_for, p, o, s, detection, *objective);
}

INLINE int add_sector_cells(Patch p, Offsets o, const Sector *s, int32_t own, int reflex) {
    float rooms[MAX_DISC_ROWS];
    SectorColumn column;
    rooms_in_rows(rooms, &o, p.height);
    for (int x = 0; x < p.width; x += LANES) {
        begin_column(&column, &o, s, x);
        for (int y = 0; y < p.height; y++) {
            uint32_t *__restrict log_miss = p.log_miss + (size_t)y * p.stride + x;
            float *__restrict miss = p.miss + (size_t)y * p.stride + x;
            float room = rooms[y];
            EACH_LANE {
                log_miss[k] += own & next_in_sector(&column, k, room, reflex);
                miss[k] = from_log_miss(log_miss[k]);
            }
        }
    }
    return 0;
}

/* Add such a sector to a patch, or with a sign of -1 take it away. */
VECTOR_LOOP(int, add_sector, (const Patch *p, const Offsets *o, const Sector *s, float detection,
            int sign), (p, o, s, detection, sign)) {
    int32_t own = sign * to_log_miss(1 - detection);
    return s->reflex ? add_sector_cells(*p, *o, s, own, 1) : add_sector_cells(*p, *o, s, own, 0);
}
