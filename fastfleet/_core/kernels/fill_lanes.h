/* Passes over the batteries' offers: see dispatch/offers.pxd. */

INLINE ints taken_under(const Offers *offers, const int ramps, ptrdiff_t i, floats level) {
    floats start = load(offers->start + i);
    ints room = load_ints(offers->room + i);
    if (!ramps) return room & mask(start < level);
    floats quanta = smaller(level * load(offers->slope + i) - start, splat(2097152.0f));
    return least(truncated(larger(quanta, splat(0))), room);
}

static TARGET int64_t quanta_under(const Offers *given, ptrdiff_t first, ptrdiff_t last,
                                   float level) {
    const Offers offers = *given;
    ints total = splat_int(0);
    if (offers.slope)
        for (ptrdiff_t i = first; i < last; i += LANES)
            total += taken_under(&offers, 1, i, splat(level));
    else
        for (ptrdiff_t i = first; i < last; i += LANES)
            total += taken_under(&offers, 0, i, splat(level));
    return add_ints(total);
}

INLINE ptrdiff_t take_some(const Offers offers, const int ramps, ptrdiff_t first, ptrdiff_t last,
                           float bottom, float top, int32_t direction, int32_t *moves,
                           int64_t *taken, int32_t *listed) {
    Leftovers left = {listed, 0, 0};
    ints total = splat_int(0), sign = splat_int(direction >> 1);
    for (ptrdiff_t i = first; i < last; i += LANES) {
        ints sure = taken_under(&offers, ramps, i, splat(bottom));
        leave(&left, mask(taken_under(&offers, ramps, i, splat(top)) != sure), i, last);
        store_ints(moves + i, (sure ^ sign) - sign);
        total += sure;
    }
    *taken = add_ints(total);
    return left.count;
}

static TARGET ptrdiff_t take_sure(const Offers *offers, ptrdiff_t first, ptrdiff_t last,
                                  float bottom, float top, int32_t direction, int32_t *moves,
                                  int64_t *taken, int32_t *listed) {
    if (offers->slope)
        return take_some(*offers, 1, first, last, bottom, top, direction, moves, taken, listed);
    return take_some(*offers, 0, first, last, bottom, top, direction, moves, taken, listed);
}

static TARGET void offer_ramps(const Limits *limits, const Columns *columns, const Offers *given,
                               const float *base, double origin, ptrdiff_t first, ptrdiff_t last,
                               int32_t direction) {
    const Columns now = *columns;
    const Offers offers = *given;
    const int32_t *bound = direction > 0 ? now.high : now.low, *capacity = limits->capacity;
    EACH_VECTOR store_ints(offers.room + i, load_ints(bound + i) * direction);
    if (base) EACH_HALF {
        doubles span = DOUBLES_FROM(now.span + i), heading = DOUBLES_FROM(now.heading + i);
        doubles going_on = doubles_where(heading == (double)direction, span);
        doubles filled = load_as_doubles(base + i) + going_on;
        store_as_floats(offers.start + i, filled - (origin * DOUBLES_FROM(capacity + i) + 0.5));
    }
    /* Discharging, what a battery has filled is its capacity less its SoC. */
    const double by_soc = direction, by_capacity = (direction < 0) - origin;
    if (!base) EACH_HALF {
        doubles filled = by_soc * DOUBLES_FROM(now.soc + i) - 0.5;
        store_as_floats(offers.start + i, filled + by_capacity * DOUBLES_FROM(capacity + i));
    }
}

static TARGET int64_t share_out(const Limits *limits, const Columns *now, ptrdiff_t count,
                                int32_t served, int32_t total_capacity, int32_t *moves) {
    const int32_t *capacities = limits->capacity, *low = now->low, *high = now->high;
    const float ratio = (float)((double)served / total_capacity);
    ints total = splat_int(0);
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        /* Past 2^21 the estimate may be more than one off, but then it is beyond every bound. */
        ints capacity = load_ints(capacities + i), share = truncated(to_floats(capacity) * ratio);
        ints excess = (ints)((wrapping)capacity * (uint32_t)served -
                             (wrapping)share * (uint32_t)total_capacity);
        share += mask(excess < 0) + mask(excess < -total_capacity) - mask(excess >= total_capacity);
        share = least(most(share, load_ints(low + i)), load_ints(high + i));
        store_ints(moves + i, share);
        total += share;
    }
    return add_ints(total);
}

INLINE doubles clamped(doubles value, doubles low, doubles high) {
    return smaller_doubles(larger_doubles(value, low), high);
}

/* For a value within +-2^51. */
INLINE doubles rounded_down(doubles value) {
    doubles nearest = (value + 1.5 * WHOLE_DOUBLES) - 1.5 * WHOLE_DOUBLES;
    return nearest - doubles_where(nearest > value, splat_double(1));
}

/* Every number here is a whole one under 2^53, but for the wishes. */
static TARGET void project_pairs(const Columns *now, ptrdiff_t count, const double *asked,
                                 const double *wishes, int32_t *moves, double *served) {
    const int32_t *low = now->low, *high = now->high;
    for (ptrdiff_t k = 0, other = count; k < count; k += DOUBLE_LANES, other += DOUBLE_LANES) {
        doubles own_low = to_doubles(load_half(low + k)),
                own_high = to_doubles(load_half(high + k));
        doubles other_low = to_doubles(load_half(low + other));
        doubles other_high = to_doubles(load_half(high + other));
        doubles both = clamped(load_doubles(asked + k), own_low + other_low, own_high + other_high);
        doubles fewest = larger_doubles(own_low, both - other_high);
        doubles span = smaller_doubles(own_high, both - other_low) - fewest;
        doubles above =
            0.5 * (both + load_doubles(wishes + k) - load_doubles(wishes + other)) - fewest;
        doubles own =
            fewest + to_doubles(convert(clamped(above, splat_double(0), span) + 0.5, half_ints));
        store_half(moves + k, convert(own, half_ints));
        store_half(moves + other, convert(both - own, half_ints));
        store_doubles(served + k, both);
    }
}

/* `project`, a fleet to a lane. At a shift s a battery moves by its wish plus s, rounded and
   clipped. So the whole part of s is found by halving, and the quanta that are then left go to
   the largest fractions. */
static TARGET void project_fleets(const Columns *now, ptrdiff_t batteries, ptrdiff_t count,
                                  const double *asked, const double *wishes, int32_t *moves,
                                  double *served) {
#define EACH_MEMBER for (ptrdiff_t b = 0, i = k; b < batteries; b++, i += count)
    for (ptrdiff_t k = 0; k < count; k += DOUBLE_LANES) {
        doubles low[MOST_BATCH_BATTERIES], high[MOST_BATCH_BATTERIES], whole[MOST_BATCH_BATTERIES];
        doubles fraction[MOST_BATCH_BATTERIES], move[MOST_BATCH_BATTERIES];
        doubles lows = splat_double(0), highs = lows;
        doubles under = splat_double(INFINITY), over = -under;
        EACH_MEMBER {
            low[b] = to_doubles(load_half(now->low + i)),
            high[b] = to_doubles(load_half(now->high + i));
            doubles wish = load_doubles(wishes + i);
            whole[b] = rounded_down(wish), fraction[b] = wish - whole[b];
            lows += low[b], highs += high[b];
            under = smaller_doubles(under, low[b] - whole[b]);
            over = larger_doubles(over, high[b] - whole[b] + 1);
        }
        doubles need = clamped(load_doubles(asked + k), lows, highs);
        store_doubles(served + k, need);
        for (double gap = -smallest_lane(under - over); gap > 1; gap *= 0.5) {
            doubles middle = rounded_down(0.5 * (under + over)), total = splat_double(0);
            EACH_MEMBER total += clamped(whole[b] + middle, low[b], high[b]);
            under += doubles_where(total <= need, middle - under);
            over += doubles_where(total > need, middle - over);
        }
        EACH_MEMBER {
            need -= move[b] = clamped(whole[b] + under, low[b], high[b]);
            doubles next = clamped(whole[b] + under + 1, low[b], high[b]);
            fraction[b] -= infinite_where(next == move[b]); /* It can take no more. */
        }
        EACH_MEMBER {
            doubles ahead = splat_double(0), one = splat_double(1);
            for (ptrdiff_t a = 0; a < b; a++)
                ahead += doubles_where(fraction[a] >= fraction[b], one);
            for (ptrdiff_t a = b + 1; a < batteries; a++)
                ahead += doubles_where(fraction[a] > fraction[b], one);
            store_half(moves + i, convert(move[b] + doubles_where(ahead < need, one), half_ints));
        }
    }
}
