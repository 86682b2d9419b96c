/* fleet.h's `converted_loss` and fleet/step.pxd's `age` in lanes, with the same operations in the
   same order. Batteries stay in the user's order, so each lane looks up a table of its own. */

/* The work goes in short loops over a group: one long loop would wait on its own results.
   A group of 64 has its flags in one word, and longer ones keep the prefetchers busy. */
enum { GROUP = 64, LONG_GROUP = 512 };
#define EACH_HALF                                                         \
    for (ptrdiff_t vector = 0; vector < last - first; vector += LANES)    \
        UNROLL for (ptrdiff_t k = vector, i = first + k; k < vector + LANES; \
                    k += DOUBLE_LANES, i += DOUBLE_LANES)
#define EACH_VECTOR for (ptrdiff_t k = 0, i = first; i < last; k += LANES, i += LANES)
#define DOUBLES_FROM(whole_numbers) to_doubles(load_half(whole_numbers))

/* For one group: the whole quanta that each move loses. It brings the carries up to date. */
INLINE void converter_losses(const Limits *limits, int32_t *carry, const int32_t *moves,
                             ptrdiff_t first, ptrdiff_t last, int32_t *lost) {
    const Equipment equipment = *limits->equipment;
    const int32_t *loss = limits->loss;
    int32_t rows[LONG_GROUP];
    double part[LONG_GROUP];
    EACH_HALF {
        doubles load = DOUBLES_FROM(moves + i) * load_doubles(equipment.inverse_rating + i);
        doubles place = load * (double)LOAD_STEPS + (double)LOAD_STEPS;
        half_ints below = convert(place, half_ints);
        store_half(rows + k, below + load_half(equipment.converter + i));
        store_doubles(part + k, place - to_doubles(below));
    }
    EACH_HALF {
        doubles pair[2];
        load_pairs(equipment.converters, rows + k, pair);
        doubles share = pair[0] + load_doubles(part + k) * (pair[1] - pair[0]);
        store_doubles(part + k, DOUBLES_FROM(equipment.rating + i) * share);
    }
    if (equipment.rate_loss) EACH_HALF {
        doubles quanta = load_doubles(part + k), passed = DOUBLES_FROM(moves + i) - quanta;
        passed = larger_doubles(passed, -passed);
        doubles share = passed * load_as_doubles(equipment.rate_loss + i);
        store_doubles(part + k,
                      quanta + passed * smaller_doubles(share, splat_double(MOST_RATE_LOSS)));
    }
    if (limits->lossy) EACH_HALF {
        doubles size = DOUBLES_FROM(moves + i), quanta = load_doubles(part + k);
        doubles charged = larger_doubles(size - quanta, splat_double(0));
        store_doubles(part + k, quanta * (double)LOSS_UNIT + charged * DOUBLES_FROM(loss + i));
    }
    const double unit = limits->lossy ? 1 : LOSS_UNIT;
    EACH_HALF {
        doubles sum = (load_doubles(part + k) * unit + WHOLE_DOUBLES) - WHOLE_DOUBLES;
        sum += DOUBLES_FROM(carry + i);
        half_ints whole = convert((sum + 0.5) * 1e-9, half_ints);
        store_half(lost + k, whole);
        store_half(carry + i, convert(sum - to_doubles(whole) * (double)LOSS_UNIT, half_ints));
    }
}

INLINE void age_by_calendar(const Equipment *equipment, const Columns *now, ptrdiff_t first,
                            ptrdiff_t last) {
    const Ageing *ageing = &now->ageing;
    int32_t rows[LONG_GROUP];
    float part[LONG_GROUP];
    EACH_VECTOR {
        floats place = to_floats(load_ints(now->soc + i)) * load(equipment->calendar_scale + i);
        store_ints(rows + k, 4 * (truncated(place) + load_ints(ageing->calendar_table + i)));
        store(part + k, place - to_floats(truncated(place)));
    }
    EACH_VECTOR {
        floats row[3];
        load_rows((const float *)equipment->calendars, rows + k, row);
        store(part + k, row[0] + load(part + k) * row[1]);
        store(ageing->calendar_slope + i, row[2]);
    }
    EACH_HALF {
        doubles added = load_as_doubles(part + k) * load_doubles(ageing->calendar_factor + i);
        store_doubles(ageing->calendar + i, load_doubles(ageing->calendar + i) + added);
    }
}

enum { DEPTH, RATE };

/* Where a group's batteries look up their terms, by DEPTH and by RATE. */
typedef struct {
    int64_t pieces[2][GROUP]; /* Addresses. */
    double shares[2][GROUP];
} Lookups;

/* As `piece_at`, for a share that is 0 or at least 2^-30. */
INLINE void aim(Lookups *at, int which, ptrdiff_t k, longs table, doubles share) {
    const int64_t size = 4 * sizeof(Terms);
    doubles lifted = larger_doubles(share, splat_double(1.0 / (1LL << OCTAVES)));
    store_longs(at->pieces[which] + k,
                table + (top_bits(lifted, PIECE_SHIFT) - FIRST_PIECE) * size);
    store_doubles(at->shares[which] + k, share);
}

INLINE Terms look_up(const Lookups *at, int which, ptrdiff_t k) {
    const double *piece = (const double *)(intptr_t)at->pieces[which][k];
    return cubic(piece, at->shares[which][k]);
}

INLINE void grow_range(Terms *open, Terms reached, Terms rate, Terms *product) {
    EACH_TERM product->term[r] = (reached.term[r] - open->term[r]) * rate.term[r];
    *open = reached;
}

INLINE void add_cycling(const Ageing *ageing, ptrdiff_t i, doubles sums) {
    doubles added = 0.5 * load_doubles(ageing->cycling_factor + i) * sums;
    store_doubles(ageing->cycling + i, load_doubles(ageing->cycling + i) + added);
}

/* A battery's four terms fill a vector, so those that moved are looked up one by one. */
INLINE void age_by_cycling(const Equipment *equipment, const Columns *now, ptrdiff_t first,
                           ptrdiff_t last) {
    const Ageing *ageing = &now->ageing;
    int32_t spans[GROUP], sizes[GROUP];
    uint64_t moved = 0, by_mean = 0;
    EACH_VECTOR {
        ints change = load_ints(now->change + i), booking = load_ints(ageing->booking + i);
        int32_t *rise = ageing->fastest_charge + i, *fall = ageing->fastest_discharge + i;
        store_ints(rise, most(load_ints(rise), change));
        store_ints(fall, most(load_ints(fall), -change));
        ints booked = mask(booking != (int)AT_TURNS), size = most(change, -change) & booked;
        store_ints(sizes + k, size), store_ints(spans + k, load_ints(now->span + i) & booked);
        moved |= lane_bits(mask(size != 0)) << k;
        by_mean |= lane_bits(mask(booking == (int)EACH_STEP_BY_MEAN)) << k;
    }
    if (!moved) return;
    Lookups at;
    EACH_HALF {
        doubles scale = load_doubles(equipment->inverse_capacity + i);
        longs tables = load_longs(ageing->tables + i);
        aim(&at, DEPTH, k, tables + (int64_t)offsetof(CycleTables, by_depth),
            DOUBLES_FROM(spans + k) * scale);
        aim(&at, RATE, k, tables + (int64_t)offsetof(CycleTables, by_rate),
            DOUBLES_FROM(sizes + k) * scale);
    }
    Terms products[GROUP], *open = ageing->open + first;
#ifdef HAS_TWO_CUBICS
    /* Where most have moved, it is quicker to take all, in pairs. The others add exactly 0. */
    if (!by_mean && 2 * count_bits(moved) > last - first) {
        EACH_HALF {
            doubles pairs[4];
            UNROLL for (int pair = 0; pair < 4; pair++) {
#define TWO_CUBICS(which) two_cubics(at.pieces[which] + k, at.shares[which] + k, pair)
                double *terms = (double *)(open + k + 2 * pair);
                doubles reached = TWO_CUBICS(DEPTH);
                pairs[pair] = (reached - load_doubles(terms)) * TWO_CUBICS(RATE);
                store_doubles(terms, reached);
            }
            add_cycling(ageing, i, add_terms((const Terms *)pairs));
        }
        return;
    }
#endif
    for (uint64_t some = moved & ~by_mean; some; some &= some - 1) {
        ptrdiff_t k = trailing_zeros(some);
        grow_range(open + k, look_up(&at, DEPTH, k), look_up(&at, RATE, k), products + k);
    }
    for (uint64_t some = moved & by_mean; some; some &= some - 1) {
        ptrdiff_t k = trailing_zeros(some), i = first + k;
        Cell cell = {(const void *)(intptr_t)ageing->tables[i], equipment->inverse_capacity[i], 0};
        Terms reached = cycle_terms(&cell, now->soc[i] - now->heading[i] * spans[k], now->soc[i]);
        grow_range(open + k, reached, look_up(&at, RATE, k), products + k);
    }
    EACH_HALF { /* The others' products were never written, and are masked out. */
        doubles rate = load_doubles(at.shares[RATE] + k);
        add_cycling(ageing, i, doubles_where(rate > 0, add_terms(products + k)));
    }
}

static TARGET void age(const Limits *limits, const Columns *columns, ptrdiff_t start,
                       ptrdiff_t end) {
    const Equipment equipment = *limits->equipment;
    const Columns now = *columns;
    for (ptrdiff_t first = start; first < end; first += LONG_GROUP)
        age_by_calendar(&equipment, &now, first,
                        first + LONG_GROUP < end ? first + LONG_GROUP : end);
    for (ptrdiff_t first = start; first < end; first += GROUP)
        age_by_cycling(&equipment, &now, first, first + GROUP < end ? first + GROUP : end);
}

static TARGET void add_work(const int32_t *moves, const int32_t *draw, ptrdiff_t first,
                            ptrdiff_t last, double *work, double *rests) {
    for (ptrdiff_t i = first; i < last; i += DOUBLE_LANES) {
        doubles size = DOUBLES_FROM(moves + i);
        doubles rested = doubles_where(size == 0, splat_double(1));
        if (draw) size -= DOUBLES_FROM(draw + i);
        store_doubles(rests + i, load_doubles(rests + i) + rested);
        store_doubles(work + i, load_doubles(work + i) + size * size);
    }
}
