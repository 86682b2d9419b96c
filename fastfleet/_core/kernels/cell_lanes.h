/* fleet.h's `converted_loss` and fleet/step.pxd's `age` in lanes, with the same operations in the
   same order. Batteries stay in the user's order, so each lane looks up a table of its own. */

/* The work goes in short loops over a group: one long loop would wait on its own results. */
enum { GROUP = 64 };
#define EACH_HALF for (ptrdiff_t k = 0, i = first; i < last; k += DOUBLE_LANES, i += DOUBLE_LANES)
#define EACH_VECTOR for (ptrdiff_t k = 0, i = first; i < last; k += LANES, i += LANES)
#define DOUBLES_FROM(whole_numbers) to_doubles(load_half(whole_numbers))

/* For one group: the whole quanta that each move loses. It brings the carries up to date. */
INLINE void converter_losses(const Limits *limits, int32_t *carry, const int32_t *moves,
                             ptrdiff_t first, ptrdiff_t last, int32_t *lost) {
    const Equipment equipment = *limits->equipment;
    const int32_t *loss = limits->loss;
    int32_t rows[GROUP];
    double part[GROUP];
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
    EACH_HALF {
        doubles size = DOUBLES_FROM(moves + i), quanta = load_doubles(part + k);
        doubles charged = larger_doubles(size - quanta, splat_double(0));
        doubles sum = quanta * (double)LOSS_UNIT + charged * DOUBLES_FROM(loss + i);
        sum = (sum + WHOLE_DOUBLES) - WHOLE_DOUBLES;
        sum = smaller_doubles(sum, size * (double)LOSS_UNIT + infinite_where(size < 0));
        store_doubles(part + k, sum + DOUBLES_FROM(carry + i));
    }
    EACH_HALF {
        doubles billionths = load_doubles(part + k);
        half_ints whole = convert((billionths + 0.5) * 1e-9, half_ints);
        store_half(lost + k, whole);
        store_half(carry + i,
                   convert(billionths - to_doubles(whole) * (double)LOSS_UNIT, half_ints));
    }
}

INLINE void age_by_calendar(const Equipment *equipment, const Columns *now, ptrdiff_t first,
                            ptrdiff_t last) {
    const Ageing *ageing = &now->ageing;
    int32_t rows[GROUP];
    float part[GROUP];
    EACH_VECTOR {
        floats place = to_floats(load_ints(now->soc + i)) * load(equipment->calendar_scale + i);
        store_ints(rows + k, truncated(place) + load_ints(ageing->calendar_table + i));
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

/* The address of `piece_at`, for a share that is at least 2^-30. */
INLINE longs piece_addresses(longs tables, size_t offset, doubles share) {
    const int64_t size = 4 * sizeof(Terms);
    return tables + ((int64_t)offset - FIRST_PIECE * size) + top_bits(share, PIECE_SHIFT) * size;
}

/* A battery's four terms fill a vector, so those that moved are looked up one by one. */
INLINE void age_by_cycling(const Equipment *equipment, const Columns *now, ptrdiff_t first,
                           ptrdiff_t last) {
    const Ageing *ageing = &now->ageing;
    int32_t sizes[GROUP];
    int64_t depth_pieces[GROUP], rate_pieces[GROUP];
    double depths[GROUP], rates[GROUP], added[GROUP];
    uint64_t moved = 0, by_mean = 0;
    EACH_VECTOR {
        ints change = load_ints(now->change + i), booking = load_ints(ageing->booking + i);
        int32_t *rise = ageing->fastest_charge + i, *fall = ageing->fastest_discharge + i;
        store_ints(rise, most(load_ints(rise), change));
        store_ints(fall, most(load_ints(fall), -change));
        store_ints(sizes + k, most(change, -change));
        moved |= lane_bits(mask(change != 0) & mask(booking == (int)EACH_STEP)) << k;
        by_mean |= lane_bits(mask(change != 0) & mask(booking == (int)EACH_STEP_BY_MEAN)) << k;
    }
    if (!(moved | by_mean)) return;
    EACH_HALF {
        doubles scale = load_doubles(equipment->inverse_capacity + i);
        doubles depth = DOUBLES_FROM(now->span + i) * scale, rate = DOUBLES_FROM(sizes + k) * scale;
        longs tables = load_longs(ageing->tables + i);
        store_doubles(depths + k, depth), store_doubles(rates + k, rate);
        store_longs(depth_pieces + k, piece_addresses(tables, offsetof(CycleTables, by_depth), depth));
        store_longs(rate_pieces + k, piece_addresses(tables, offsetof(CycleTables, by_rate), rate));
        store_doubles(added + k, splat_double(0));
    }
    Terms *open = ageing->open + first;
#define LOOK_UP(pieces, shares) cubic((const double *)(intptr_t)pieces[k], shares[k])
    for (; moved; moved &= moved - 1) {
        ptrdiff_t k = trailing_zeros(moved);
        Terms reached = LOOK_UP(depth_pieces, depths);
        added[k] = dot(terms_less(reached, open[k]), LOOK_UP(rate_pieces, rates));
        open[k] = reached;
    }
    for (; by_mean; by_mean &= by_mean - 1) {
        ptrdiff_t k = trailing_zeros(by_mean), i = first + k;
        Cell cell = {(const void *)(intptr_t)ageing->tables[i], equipment->inverse_capacity[i], 0};
        Terms reached = cycle_terms(&cell, now->soc[i] - now->heading[i] * now->span[i], now->soc[i]);
        added[k] = dot(terms_less(reached, open[k]), LOOK_UP(rate_pieces, rates));
        open[k] = reached;
    }
    EACH_HALF {
        doubles damage = 0.5 * load_doubles(ageing->cycling_factor + i) * load_doubles(added + k);
        store_doubles(ageing->cycling + i, load_doubles(ageing->cycling + i) + damage);
    }
}

static TARGET ptrdiff_t age(const Limits *limits, const Columns *columns, const int32_t *moves,
                            ptrdiff_t start, ptrdiff_t end, int32_t *listed) {
    const Equipment equipment = *limits->equipment;
    const Columns now = *columns;
    const int32_t *floor = limits->floor;
    Leftovers nearly_empty = {listed, 0, 0};
    for (ptrdiff_t first = start; first < end; first += GROUP) {
        ptrdiff_t last = first + GROUP < end ? first + GROUP : end;
        age_by_calendar(&equipment, &now, first, last);
        age_by_cycling(&equipment, &now, first, last);
        EACH_VECTOR {
            ints usable = load_ints(now.soc + i) - load_ints(floor + i);
            ints near = mask(usable < load_ints(equipment.full_draw + i));
            leave(&nearly_empty, near & mask(load_ints(moves + i) != 0), i, end);
        }
    }
    return nearly_empty.count;
}
