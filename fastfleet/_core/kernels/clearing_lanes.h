/* Finds the common price at which bids meet a request. Every sum is of whole quanta, so the price
   is the same at any width, on any number of threads, and for a run alone or among others. */

#define NEAR_ENOUGH 0.004f /* Of the request. */

INLINE ints quanta_at(const Bids *bids, ptrdiff_t i, floats price) {
    floats quanta = (price - load(bids->price + i)) * load(bids->inverse_slope + i) + 0.5f;
    ints whole = least(truncated(smaller(quanta, splat(1073741824.0f))), load_ints(bids->most + i));
    return whole & mask(price > load(bids->entry + i));
}

INLINE int64_t sum_bids(const Bids *bids, ptrdiff_t first, ptrdiff_t last, floats price) {
    ints total = splat_int(0);
    for (ptrdiff_t i = first; i < last; i += LANES) total += quanta_at(bids, i, price);
    return add_ints(total);
}

static TARGET int64_t quanta_bid(const Bids *given, ptrdiff_t first, ptrdiff_t last, float price,
                                 int32_t direction, int32_t *moves) {
    const Bids bids = *given;
    if (!moves && !bids.wide) return sum_bids(&bids, first, last, splat(price));
    ints total = splat_int(0);
    int64_t wide_total = 0;
    for (ptrdiff_t i = first; i < last; i += LANES) {
        int32_t each[LANES];
        ints quanta = quanta_at(&bids, i, splat(price));
        if (moves) store_ints(moves + i, quanta * direction);
        store_ints(each, quanta);
        if (bids.wide) EACH_LANE wide_total += each[l];
        else total += quanta;
    }
    return wide_total + add_ints(total);
}

/* Regula falsi in the Illinois form, with a search in each lane. */
typedef struct {
    floats low, high;        /* Too little is bid at the one, and enough at the other. */
    floats lacking, surplus; /* By this much. */
    floats low_weight, high_weight, tolerance;
    ints side; /* Which end moved last: -1, 1, or 0 for neither. */
    ints tried_high;
} Search;

INLINE Search start_search(floats lowest, floats highest, floats need, floats spare) {
    floats high = highest + 1e-6f * (1.0f + larger(highest, -highest));
    Search search = {lowest, high, need, spare, need, spare, 1.0f + NEAR_ENOUGH * need,
                     splat_int(0), splat_int(0)};
    return search;
}

INLINE ints still_searching(const Search *s) {
    return mask(smaller(s->lacking, s->surplus) >= s->tolerance);
}

INLINE floats next_price(const Search *s) {
    return s->low + (s->high - s->low) * (s->low_weight / (s->low_weight + s->high_weight + 1e-9f));
}

INLINE void narrow(Search *s, floats price, floats excess, ints active) {
    ints under = active & mask(excess < 0), over = active & ~under;
    s->high_weight = choose(under & mask(s->side < 0), 0.5f * s->high_weight, s->high_weight);
    s->low_weight = choose(over & mask(s->side > 0), 0.5f * s->low_weight, s->low_weight);
    s->low = choose(under, price, s->low), s->high = choose(over, price, s->high);
    s->lacking = choose(under, -excess, s->lacking), s->surplus = choose(over, excess, s->surplus);
    s->low_weight = choose(under, -excess, s->low_weight);
    s->high_weight = choose(over, excess, s->high_weight);
    s->side = under | 1, s->tried_high |= over;
}

INLINE void end_search(const Search *s, floats *near, floats *far) {
    /* Rounding could leave a bid short of full at the first high end. */
    floats high = choose(s->tried_high, s->high, splat(INFINITY));
    ints from_below = mask(s->lacking <= s->surplus);
    *near = choose(from_below, s->low, high), *far = choose(from_below, high, s->low);
}

INLINE float first_lane(floats value) {
    float lanes[LANES];
    store(lanes, value);
    return lanes[0];
}

static TARGET Bracket find_price(const Bids *given, ptrdiff_t count, int64_t need, int64_t power,
                                 const PriceRange *range, BidCounter counter, void *context) {
    const Bids bids = *given;
    float lowest = range->lowest[0], highest = range->highest[0];
    for (int l = 1; l < WIDEST && l < count; l++) {
        lowest = range->lowest[l] < lowest ? range->lowest[l] : lowest;
        highest = range->highest[l] > highest ? range->highest[l] : highest;
    }
    Search search = start_search(splat(lowest), splat(highest), splat((float)need),
                                 splat((float)(power - need)));
    for (int pass = 0; pass < bids.passes && lane_bits(still_searching(&search)); pass++) {
        floats price = next_price(&search);
        int64_t bid =
            counter ? counter(context, first_lane(price)) : sum_bids(&bids, 0, count, price);
        narrow(&search, price, splat((float)(bid - need)), splat_int(-1));
    }
    floats near, far;
    end_search(&search, &near, &far);
    Bracket bracket = {first_lane(near), first_lane(far)};
    return bracket;
}

static TARGET void settle_bids(const Bids *given, float far, int64_t missing, int32_t direction,
                               int32_t *moves) {
    const Bids bids = *given;
    for (ptrdiff_t i = 0; missing; i += LANES) {
        int32_t gaps[LANES];
        ints gap = quanta_at(&bids, i, splat(far)) - load_ints(moves + i) * direction;
        store_ints(gaps, gap);
        for (uint64_t some = lane_bits(mask(gap != 0)); some && missing; some &= some - 1) {
            int l = trailing_zeros(some);
            int64_t shift = (missing > 0) == (gaps[l] < missing) ? gaps[l] : missing;
            moves[i + l] += direction * (int32_t)shift, missing -= shift;
        }
    }
}

static TARGET void clear_runs(const Bids *given, ptrdiff_t batteries, ptrdiff_t runs,
                              const Call *call, const int32_t *asked, const PriceRange *range,
                              int32_t *served, int32_t *moves) {
    const Bids bids = *given;
    const ints zero = splat_int(0);
#define EACH_BATTERY for (ptrdiff_t i = run; i < batteries * runs; i += runs)
    for (ptrdiff_t run = 0; run < runs; run += LANES) {
        ints direction = load_ints(call->direction + run), power = zero;
        floats lowest = load(range->lowest + run), highest = load(range->highest + run);
        for (ptrdiff_t l = run + runs; l < WIDEST; l += runs) {
            lowest = smaller(lowest, load(range->lowest + l));
            highest = larger(highest, load(range->highest + l));
        }
        EACH_BATTERY power += load_ints(bids.most + i);
        ints need = least(load_ints(asked + run) * direction, power);
        store_ints(served + run, need * direction);

        Search search = start_search(lowest, highest, to_floats(need), to_floats(power - need));
        for (int pass = 0; pass < bids.passes && lane_bits(still_searching(&search)); pass++) {
            floats price = next_price(&search);
            ints excess = -need;
            EACH_BATTERY excess += quanta_at(&bids, i, price);
            narrow(&search, price, to_floats(excess), still_searching(&search));
        }
        floats near, far;
        end_search(&search, &near, &far);
        EACH_BATTERY {
            ints quanta = quanta_at(&bids, i, near);
            store_ints(moves + i, quanta), need -= quanta;
        }
        EACH_BATTERY {
            ints quanta = load_ints(moves + i), gap = quanta_at(&bids, i, far) - quanta;
            ints shift = least(most(need, least(gap, zero)), most(gap, zero));
            store_ints(moves + i, (quanta + shift) * direction), need -= shift;
        }
    }
}
