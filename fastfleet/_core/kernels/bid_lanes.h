/* Each battery's bid, in single precision: see bids.h. */

#define FIELD(name) load(bidders + offsetof(Bidder, name) / sizeof(float) * WIDEST)
#define COEFFICIENTS(name) (bidders + offsetof(Bidder, name) / sizeof(float) * WIDEST)
#define DEAREST 1e18f

INLINE floats mean_effect(const float *bidders, floats root, floats offset) {
    const float *c = COEFFICIENTS(by_mean);
    floats sum = load(c + (MEAN_DEGREE - 1) * WIDEST);
    UNROLL for (int k = MEAN_DEGREE - 2; k >= 0; k--) sum = sum * offset + load(c + k * WIDEST);
    return 1.0f + (1.0f - FIELD(mean_fade) * root) * (sum * offset);
}

/* The price of lengthening a range of `span` by `length`, under one of the two polynomials. The
   range began at `origin`, and `toward` is half its direction. All are shares of the capacity.

   A step is tiny beside a range, so the difference is taken by synthetic division: subtracting
   two values would leave no digits. */
INLINE floats lengthening(const float *bidders, const float *c, const int by_mean, floats origin,
                          floats toward, floats span, floats length) {
    floats start = square_root(span), end = square_root(span + length);
    floats value = load(c + (WEAR_DEGREE - 1) * WIDEST), quotient = value;
    UNROLL for (int k = WEAR_DEGREE - 2; k >= 0; k--) {
        value = value * start + load(c + k * WIDEST);
        quotient = quotient * end + value;
    }
    floats added = quotient * (length / (start + end + 1e-20f));
    if (!by_mean) return added;
    floats offset = (origin - 0.5f) + toward * span;
    floats before = mean_effect(bidders, start, offset);
    floats after = mean_effect(bidders, end, offset + toward * length);
    return added * after + value * start * (after - before);
}

/* Where a move in one direction would take up the stack. */
typedef struct {
    ints open;  /* The range that it lengthens, or 0 if it turns. */
    ints left;  /* How far it is from closing a cycle, or INT32_MAX. */
    ints outer; /* The range that it would then go on with. */
    floats origin, outer_origin, toward;
} Ahead;

INLINE Ahead ahead_of(const Columns *now, ptrdiff_t i, ints direction, ints going_on,
                      floats scale) {
    ints span = load_ints(now->span + i), closing = load_ints(now->closing_span + i);
    ints inner = choose_ints(going_on, closing, span);
    ints outer = choose_ints(going_on, load_ints(now->outer_span + i), closing);
    ints nested = mask(outer != INT32_MAX);
    Ahead a;
    a.open = span & going_on, a.outer = outer & nested;
    a.left = choose_ints(nested, inner - a.open, splat_int(INT32_MAX));
    ints origin = load_ints(now->soc + i) - direction * a.open;
    a.origin = to_floats(origin) * scale, a.toward = 0.5f * to_floats(direction);
    a.outer_origin = to_floats(origin + (direction * (inner - outer) & nested)) * scale;
    return a;
}

/* A quantum's mean price over the next `distance`. A second closing on the way is not seen. */
INLINE floats wear_price(const float *bidders, const float *c, const int by_mean, const Ahead *a,
                         ints distance) {
    floats scale = FIELD(inverse_capacity);
    ints first = least(distance, a->left);
    floats sum = lengthening(bidders, c, by_mean, a->origin, a->toward, to_floats(a->open) * scale,
                             to_floats(first) * scale);
    /* Without a closing this adds 0, so skipping it changes no result. */
    if (lane_bits(mask(distance > first)))
        sum += lengthening(bidders, c, by_mean, a->outer_origin, a->toward,
                           to_floats(a->outer) * scale, to_floats(distance - first) * scale);
    return sum * (1.0f / to_floats(most(distance, splat_int(1))));
}

INLINE void price_wear(const Limits limits, const Columns now, const Bidding *bidding,
                       const Call *call, ptrdiff_t first, ptrdiff_t last, const int myopic,
                       const int by_mean, float *slow, float *fast) {
    const float *blocks = bidding->bidders;
    EACH_VECTOR {
        const float *bidders = blocks + (i & -WIDEST) * BIDDER_FIELDS + (i & (WIDEST - 1));
        ints direction = load_ints(call->direction + (i & (WIDEST - 1)));
        ints soc = load_ints(now.soc + i), going_on = mask(load_ints(now.heading + i) == direction);
        ints room = choose_ints(mask(direction > 0), load_ints(limits.ceiling + i) - soc,
                                soc - load_ints(limits.floor + i));
        room = most(room, splat_int(0));
        Ahead a = ahead_of(&now, i, direction, going_on, FIELD(inverse_capacity));
        ints far = least(truncated(FIELD(fast_ahead)), room);
        ints near = myopic ? least(truncated(FIELD(slow_ahead)), room) : far;
        floats warmth = load(now.ageing.cycling_change + i);
        floats at_slow = wear_price(bidders, COEFFICIENTS(slow), by_mean, &a, near);
        floats at_fast = wear_price(bidders, COEFFICIENTS(fast), by_mean, &a, far);
        store(slow + k, warmth * at_slow), store(fast + k, warmth * at_fast);
    }
}

/* What one more stored quantum will cost later on. */
INLINE floats charge_price(const float *bidders, const Columns *now, const Call *call,
                           ptrdiff_t i) {
    const ptrdiff_t lane = i & (WIDEST - 1);
    floats own = (to_floats(load_ints(now->soc + i)) - FIELD(middle)) * FIELD(inverse_reach);
    own = smaller(larger(own, splat(-1)), splat(1));
    floats ageing = load(now->ageing.calendar_slope + i) * load(now->ageing.calendar_change + i);
    floats fleet = FIELD(follow) * load(call->fleet_level + lane) +
                   FIELD(basepoint) * load(call->basepoint + lane);
    floats wall = own * (own * own) / (1.2f - own * own);
    return (FIELD(centre) + FIELD(pull) * own) + (FIELD(calendar) * ageing - fleet) +
           FIELD(barrier) * wall;
}

/* Never NaN, and within what the search for a price can work with. */
INLINE floats within(floats value, float lowest, float highest) {
    return choose(mask(value > lowest), smaller(value, splat(highest)), splat(lowest));
}

INLINE void bid_from_wear(const Columns now, const Bidding bidding, const Call *call,
                          ptrdiff_t first, ptrdiff_t last, const float *slow, const float *fast,
                          PriceRange *range) {
    const Bids bids = bidding.bids;
    EACH_VECTOR {
        const ptrdiff_t lane = i & (WIDEST - 1);
        const float *bidders = bidding.bidders + (i & -WIDEST) * BIDDER_FIELDS + lane;
        ints direction = load_ints(call->direction + lane);
        ints bound =
            choose_ints(mask(direction > 0), load_ints(now.high + i), -load_ints(now.low + i));
        floats size = to_floats(most(bound, splat_int(1)));
        floats at_slow = load(slow + k), at_fast = load(fast + k), idle = FIELD(idle);
        floats rise = choose(mask(at_fast > at_slow), at_fast - at_slow, splat(0));
        /* A line through the two prices. A myopic bid that would bend down is its chord. */
        floats price = bidding.myopic ? at_fast - 2.0f * rise : at_slow - 0.5f * rise;
        price += FIELD(price) + only(mask(load_ints(now.heading + i) != direction), FIELD(turn));
        if (!bidding.myopic) price += to_floats(direction) * charge_price(bidders, &now, call, i);
        else price += FIELD(calendar) * load(now.ageing.calendar_slope + i) *
                      load(now.ageing.calendar_change + i) * to_floats(direction);
        if (bidding.extra_idle) {
            /* A gain from moving at all is spread over the whole move. */
            idle = within(idle + load(bidding.extra_idle + i), -DEAREST, DEAREST);
            price += load(bidding.extra_price + i) + only(mask(idle < 0), idle) / size;
            idle = only(mask(idle > 0), idle);
        }
        price = within(price, -DEAREST, DEAREST);
        floats slope = within(FIELD(slope) + rise * FIELD(slope_by_rise), 1 / DEAREST, 1e9f);

        /* It enters at its least mean cost a quantum, over the moves that it can make. */
        floats full = slope * size;
        floats entry = price + choose(mask(2.0f * idle < full * size),
                                      square_root(2.0f * idle * slope), 0.5f * full + idle / size);
        store(bids.entry + i, entry), store(bids.price + i, price);
        store(bids.inverse_slope + i, 1.0f / slope), store_ints(bids.most + i, bound);
        ints able = mask(bound > 0);
        floats lowest = load(range->lowest + lane), highest = load(range->highest + lane);
        store(range->lowest + lane, choose(able, smaller(lowest, entry), lowest));
        store(range->highest + lane,
              choose(able, larger(highest, larger(entry, price + full)), highest));
    }
}

static TARGET void make_bids(const Limits *limits, const Columns *now, const Bidding *bidding,
                             const Call *call, ptrdiff_t start, ptrdiff_t end, PriceRange *range) {
    float slow[GROUP], fast[GROUP];
    for (int l = 0; l < WIDEST; l += LANES)
        store(range->lowest + l, splat(1e30f)), store(range->highest + l, splat(-1e30f));
    for (ptrdiff_t first = start; first < end; first += GROUP) {
        ptrdiff_t last = first + GROUP < end ? first + GROUP : end;
#define PRICE_WEAR(myopic, by_mean) \
    price_wear(*limits, *now, bidding, call, first, last, myopic, by_mean, slow, fast)
        if (bidding->myopic && bidding->by_mean) PRICE_WEAR(1, 1);
        else if (bidding->myopic) PRICE_WEAR(1, 0);
        else if (bidding->by_mean) PRICE_WEAR(0, 1);
        else PRICE_WEAR(0, 0);
        bid_from_wear(*now, *bidding, call, first, last, slow, fast, range);
    }
}
