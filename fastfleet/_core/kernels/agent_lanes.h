/* See agents.h. Every sum is of whole quanta, so a fleet gets the same rows and the same moves at
   any width, alone or among copies. */

enum { PARTS = WIDEST / LANES, SHARE_HALVINGS = 16 };
#define ACTION_GAIN 2.0f /* An action of 1 adds this many times its power to a battery's share. */

typedef struct {
    ptrdiff_t first;        /* Its first copy. */
    ptrdiff_t slots, pitch; /* Each WIDEST slots lie `pitch` apart in the columns. */
    int width, shift;       /* Its copies, spare ones included: 1 << shift. */
} Tile;

INLINE Tile first_tile(const Agents *agents) {
    int width = agents->stride < WIDEST ? (int)agents->stride : WIDEST;
    Tile tile = {0, agents->batteries * width, agents->stride / width * WIDEST, width,
                 trailing_zeros(width)};
    return tile;
}

#define EACH_TILE \
    for (Tile tile = first_tile(&agents); tile.first < agents.copies; tile.first += WIDEST)
#define EACH_BLOCK \
    for (ptrdiff_t slot = 0, i = tile.first; slot < tile.slots; slot += WIDEST, i += tile.pitch)
#define EACH_PART for (int p = 0, l = 0; p < PARTS; p++, l += LANES)

/* Gives each lane the sum of all the lanes of its copy. */
#define FOLD(sums)                                                                       \
    if (tile.width < WIDEST) {                                                           \
        for (int l = WIDEST - 1; l >= tile.width; l--) sums[l - tile.width] += sums[l];  \
        for (int l = tile.width; l < WIDEST; l++) sums[l] = sums[l - tile.width];        \
    }

/* By lane: what its copy serves, and the sums of the bounds. */
typedef struct {
    int32_t served[WIDEST], low[WIDEST], high[WIDEST];
} Duty;

INLINE void find_duty(const Columns *now, const double *asked, const Tile tile, Duty *duty) {
    EACH_PART {
        ints low = splat_int(0), high = low;
        EACH_BLOCK low += load_ints(now->low + i + l), high += load_ints(now->high + i + l);
        store_ints(duty->low + l, low), store_ints(duty->high + l, high);
    }
    FOLD(duty->low) FOLD(duty->high)
    for (int l = 0; l < WIDEST; l += DOUBLE_LANES) {
        doubles served = clamped(load_doubles(asked + tile.first + l), DOUBLES_FROM(duty->low + l),
                                 DOUBLES_FROM(duty->high + l));
        store_half(duty->served + l, convert(served, half_ints));
    }
    for (int l = tile.width; l < WIDEST; l++) duty->served[l] = duty->served[l - tile.width];
}

INLINE floats charge_level(const float *bidders, const Columns *now, ptrdiff_t i) {
    floats level = (to_floats(load_ints(now->soc + i)) - FIELD(middle)) * FIELD(inverse_reach);
    return smaller(larger(level, splat(-1)), splat(1));
}

INLINE floats squashed(floats value) {
    value = within(value, -DEAREST, DEAREST);
    return value / (1.0f + larger(value, -value));
}

/* Of a quantum, in a move at half its power. */
INLINE floats move_cost(const float *bidders, const Columns *now, ptrdiff_t i, const int by_mean,
                        ints direction) {
    ints going_on = mask(load_ints(now->heading + i) == direction);
    Ahead ahead = ahead_of(now, i, direction, going_on, FIELD(inverse_capacity));
    floats wear =
        wear_price(bidders, COEFFICIENTS(slow), by_mean, &ahead, truncated(FIELD(slow_ahead)));
    if (now->ageing.cycling_change) wear *= load(now->ageing.cycling_change + i);
    return squashed(wear + (FIELD(price) + to_floats(direction) * FIELD(centre)));
}

INLINE void own_columns(const Agents *agents, const Columns *now, const float *bidders, ptrdiff_t i,
                        const int by_mean, float *own) {
    const Ageing *ageing = &now->ageing;
    floats holding = splat(0), staying = splat(1);
    if (ageing->calendar_slope)
        holding = squashed(FIELD(calendar) * load(ageing->calendar_slope + i) *
                           load(ageing->calendar_change + i));
    if (agents->steps_to_leave) {
        floats steps = to_floats(load_ints(agents->steps_to_leave + i));
        staying = steps / (steps + agents->hour);
    }
    floats open = to_floats(load_ints(now->heading + i) * load_ints(now->span + i));
    floats by_power = 1.0f / FIELD(fast_ahead);
    floats columns[OWN_COLUMNS] = {
        charge_level(bidders, now, i),
        larger(to_floats(load_ints(now->low + i)) * by_power, splat(-1)),
        smaller(to_floats(load_ints(now->high + i)) * by_power, splat(1)),
        move_cost(bidders, now, i, by_mean, splat_int(-1)),
        move_cost(bidders, now, i, by_mean, splat_int(1)),
        holding,
        within(open * FIELD(inverse_capacity), -1, 1),
        staying,
    };
    for (int c = 0; c < OWN_COLUMNS; c++) store(own + c * WIDEST, columns[c]);
}

INLINE void fleet_columns(const Agents *agents, const Columns *now, const Tile tile,
                          float shared[WIDEST][FLEET_COLUMNS]) {
    Duty duty;
    int64_t stored[WIDEST] = {0};
    double columns[FLEET_COLUMNS][WIDEST];
    find_duty(now, agents->asked, tile, &duty);
    EACH_BLOCK EACH_PART add_widened(stored + l, load_ints(now->soc + i + l));
    FOLD(stored)
    if (agents->stored) memcpy(stored, agents->stored + tile.first, sizeof stored);
    for (int l = 0; l < WIDEST; l++) {
        double room = duty.served[l] > 0 ? duty.high[l] : -duty.low[l];
        columns[0][l] = agents->asked[tile.first + l] * agents->inverse_power;
        columns[1][l] = fabs(agents->asked[tile.first + l]) / (room > 1 ? room : 1);
        columns[2][l] = ((double)stored[l] - agents->middle) * agents->inverse_reach;
        columns[3][l] = agents->basepoint[tile.first + l] * agents->inverse_power;
    }
    for (int c = 0; c < FLEET_COLUMNS; c++)
        for (int l = 0; l < WIDEST; l += DOUBLE_LANES)
            store_doubles(columns[c] + l, clamped(load_doubles(columns[c] + l), splat_double(-1),
                                                  splat_double(1)));
    for (int l = 0; l < WIDEST; l++)
        for (int c = 0; c < FLEET_COLUMNS; c++) shared[l][c] = (float)columns[c][l];
}

static TARGET void observe_rows(const Columns *columns, const Agents *given, float *rows) {
    const Agents agents = *given;
    const Columns now = *columns;
    float shared[WIDEST][FLEET_COLUMNS], own[OWN_COLUMNS * WIDEST], turned[WIDEST][OWN_COLUMNS];
    EACH_TILE {
        fleet_columns(&agents, &now, tile, shared);
        EACH_BLOCK {
            EACH_PART {
                const float *bidders = agents.bidders + slot * BIDDER_FIELDS + l;
                if (agents.by_mean) own_columns(&agents, &now, bidders, i + l, 1, own + l);
                else own_columns(&agents, &now, bidders, i + l, 0, own + l);
            }
            for (int l = 0; l < WIDEST; l++)
                for (int c = 0; c < OWN_COLUMNS; c++) turned[l][c] = own[c * WIDEST + l];
            for (int l = 0; l < WIDEST; l++) {
                ptrdiff_t battery = (slot + l) >> tile.shift, lane = l & (tile.width - 1);
                if (battery >= agents.batteries || tile.first + lane >= agents.copies) continue;
                float *row =
                    rows + ((tile.first + lane) * agents.batteries + battery) * ROW_COLUMNS;
                memcpy(row, turned[l], sizeof turned[l]);
                memcpy(row + OWN_COLUMNS, agents.kinds + battery * KIND_COLUMNS,
                       KIND_COLUMNS * sizeof(float));
                memcpy(row + OWN_COLUMNS + KIND_COLUMNS, shared[lane], sizeof shared[lane]);
            }
        }
    }
}

INLINE ints quanta_at_share(const Agents *agents, ptrdiff_t slot, floats share) {
    floats quanta = share * load(agents->power + slot) + load(agents->start + slot);
    return least(truncated(smaller(larger(quanta, splat(0)), splat(1073741824.0f))),
                 load_ints(agents->room + slot));
}

/* Fills the scratch, and returns whether the actions are all finite. */
INLINE int line_up(const Limits *limits, const Columns *now, const Agents *agents, const Tile tile,
                   const float *actions, const int32_t *served) {
    ints wild = splat_int(0);
    for (ptrdiff_t k = 0; k < tile.width; k++) {
        const float *own = actions + (tile.first + k) * agents->batteries;
        const int spare = tile.first + k >= agents->copies;
        for (ptrdiff_t b = 0; b < agents->batteries; b++)
            agents->start[(b << tile.shift) + k] = spare ? 0 : own[b];
    }
    EACH_BLOCK EACH_PART {
        const float *bidders = agents->bidders + slot * BIDDER_FIELDS + l;
        ints charging = mask(load_ints(served + l) > 0);
        floats action = load(agents->start + slot + l), level = charge_level(bidders, now, i + l);
        floats power = to_floats(choose_ints(charging, load_ints(limits->charge + i + l),
                                             load_ints(limits->discharge + i + l)));
        ints direction = ~charging | 1;
        floats cost = agents->by_mean ? move_cost(bidders, now, i + l, 1, direction)
                                      : move_cost(bidders, now, i + l, 0, direction);
        floats lead = ACTION_GAIN * (within(action, -1, 1) - larger(cost, splat(0))) +
                      choose(charging, -level, level);
        wild |= mask(action - action != 0.0f);
        store(agents->power + slot + l, power);
        store(agents->start + slot + l, power * lead + 0.5f);
        store_ints(agents->room + slot + l, choose_ints(charging, load_ints(now->high + i + l),
                                                        -load_ints(now->low + i + l)));
    }
    return !lane_bits(wild);
}

/* Halving finds the greatest common share that moves no more than is needed. What is then missing
   goes, in order, to the batteries that the next share would move further. */
static TARGET int split_request(const Limits *limits, const Columns *now, const Agents *given,
                                const float *actions, int32_t *moves, double *served) {
    const Agents agents = *given;
    EACH_TILE {
        Duty duty;
        int32_t sums[WIDEST], missing[WIDEST], gaps[LANES];
        floats share[PARTS];
        ints need[PARTS], total[PARTS];
        float step = 3 * ACTION_GAIN + 4; /* From where none moves to where all move in full. */
        find_duty(now, agents.asked, tile, &duty);
        if (!line_up(limits, now, &agents, tile, actions, duty.served)) return 0;
        EACH_PART {
            ints signed_need = load_ints(duty.served + l);
            need[p] = most(signed_need, -signed_need), share[p] = splat(-ACTION_GAIN - 1.5f);
            store_ints(missing + l, need[p]);
        }
        for (int pass = 0; pass < SHARE_HALVINGS; pass++) {
            step *= 0.5f;
            EACH_PART total[p] = splat_int(0);
            EACH_BLOCK EACH_PART total[p] += quanta_at_share(&agents, slot + l, share[p] + step);
            if (tile.width < WIDEST) {
                EACH_PART store_ints(sums + l, total[p]);
                FOLD(sums)
                EACH_PART total[p] = load_ints(sums + l);
            }
            EACH_PART {
                ints fits = mask(total[p] <= need[p]);
                share[p] += only(fits, splat(step));
                store_ints(missing + l,
                           choose_ints(fits, need[p] - total[p], load_ints(missing + l)));
            }
        }
        EACH_BLOCK EACH_PART {
            ints quanta = quanta_at_share(&agents, slot + l, share[p]);
            ints gap = quanta_at_share(&agents, slot + l, share[p] + step) - quanta;
            ints charging = mask(load_ints(duty.served + l) > 0);
            store_ints(moves + i + l, choose_ints(charging, quanta, -quanta));
            store_ints(gaps, gap);
            uint64_t some = lane_bits(mask(gap > 0) & mask(load_ints(missing + l) > 0));
            for (; some; some &= some - 1) {
                int at = trailing_zeros(some), lane = (l + at) & (tile.width - 1);
                int32_t more = gaps[at] < missing[lane] ? gaps[at] : missing[lane];
                moves[i + l + at] += duty.served[lane] > 0 ? more : -more, missing[lane] -= more;
            }
        }
        for (int l = 0; l < tile.width; l++) served[tile.first + l] = duty.served[l];
    }
    return 1;
}
