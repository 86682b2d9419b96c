/* fleet/step.pxd's `move_battery`, but for the stacks. A battery that does more than rest or
   lengthen its open range, or that is nearly empty, is listed for that file to finish. */

/* floor((carry + move * loss) / LOSS_UNIT) for a charge. The estimate is within one, so the
   wrapped remainder tells how to correct it. */
INLINE ints charging_loss(ints move, ints loss, ints *carry) {
    ints charge = most(move, splat_int(0));
    ints lost = truncated((to_floats(charge) * to_floats(loss) + to_floats(*carry)) * 1e-9f);
    ints rest = (ints)((wrapping)*carry + (wrapping)charge * (wrapping)loss -
                       (wrapping)lost * (uint32_t)LOSS_UNIT);
    ints under = mask(rest < 0), over = mask(rest >= LOSS_UNIT);
    *carry = rest + (under & LOSS_UNIT) - (over & LOSS_UNIT);
    return lost + under - over;
}

INLINE void add_widened(int64_t *sums, ints added) {
    int32_t values[LANES];
    store_ints(values, added);
    for (int l = 0; l < LANES; l += DOUBLE_LANES)
        store_longs(sums + l, load_longs(sums + l) + to_longs(load_half(values + l)));
}

INLINE void add_scaled(double *sums, const int32_t *values, double scale) {
    for (int l = 0; l < LANES; l += DOUBLE_LANES)
        store_doubles(sums + l, load_doubles(sums + l) + to_doubles(load_half(values + l)) * scale);
}

enum { LOSSLESS, LOSSY, CONVERTED };

/* Turns are listed by kind, so that the plain step's branches go the same way for long stretches.
 */
INLINE void step_some(const Limits limits, const Columns now, const int32_t *moves, ptrdiff_t first,
                      ptrdiff_t last, double steps, const int kind, Sums *total,
                      Leftovers *reversing, Leftovers *others) {
    const ints zero = splat_int(0);
    const int32_t *full_draw = kind == CONVERTED ? limits.equipment->full_draw : NULL;
    int32_t losses[LONG_GROUP];
    ints lows = zero, highs = zero, stored = zero;
    if (kind == CONVERTED) converter_losses(&limits, now.carry, moves, first, last, losses);
    for (ptrdiff_t i = first; i < last; i += LANES) {
        ints move = load_ints(moves + i), lost = zero;
        if (kind == LOSSY) {
            ints carry = load_ints(now.carry + i);
            lost = charging_loss(move, load_ints(limits.loss + i), &carry);
            store_ints(now.carry + i, carry);
        } else if (kind == CONVERTED) {
            lost = load_ints(losses + i - first);
            lost = choose_ints(mask(move > 0), least(lost, move), lost); /* `whole_loss` */
            if (lane_bits(mask(move < 0)))
                add_widened(now.ageing.lost_discharging + i, lost & mask(move < 0));
        }
        if (kind != LOSSLESS) add_widened(now.lost + i, lost);
        ints change = move - lost;
        if (now.draw) change -= load_ints(now.draw + i);
        ints soc = load_ints(now.soc + i) + change;
        store_ints(now.soc + i, soc);
        store_ints(now.change + i, change);
        add_scaled(now.soc_moment + i, now.change + i, steps);

        ints span = load_ints(now.span + i), onward = change * load_ints(now.heading + i);
        ints lengthens = mask(onward > 0) & mask(onward < load_ints(now.closing_span + i) - span);
        ints reverses = mask(onward < 0) & mask(-onward < span);

        ints usable = soc - load_ints(limits.floor + i);
        ints room = load_ints(limits.ceiling + i) - soc;
        ints low = -least(load_ints(limits.discharge + i), most(usable, zero));
        ints high = least(load_ints(limits.charge + i), most(room, zero));
        ints unusual = ~(lengthens | reverses | mask(change == 0));
        if (kind == CONVERTED) { /* Near empty, a bound must allow for the converter's loss. */
            ints near = mask(usable < load_ints(full_draw + i));
            low = choose_ints(near, load_ints(now.low + i), low);
            near &= mask(move != 0), unusual |= near, reverses &= ~near, lengthens &= ~near;
        }
        store_ints(now.span + i, span + (onward & lengthens));
        leave(reversing, reverses, i, last);
        leave(others, unusual, i, last);
        store_ints(now.low + i, low);
        store_ints(now.high + i, high);
        lows += low, highs += high, stored += change;
    }
    total->low += add_ints(lows), total->high += add_ints(highs), total->stored += add_ints(stored);
}

static TARGET ptrdiff_t step(const Limits *limits, const Columns *now, const int32_t *moves,
                             ptrdiff_t first, ptrdiff_t last, double steps, Sums *total,
                             int32_t *listed, ptrdiff_t *reversals) {
    int32_t later[TILE];
    Leftovers one = {listed, 0, 0}, other = {later, 0, 0};
    if (limits->equipment) {
        for (; first < last; first += LONG_GROUP) {
            ptrdiff_t end = first + LONG_GROUP < last ? first + LONG_GROUP : last;
            step_some(*limits, *now, moves, first, end, steps, CONVERTED, total, &one, &other);
        }
    } else if (limits->lossy) {
        step_some(*limits, *now, moves, first, last, steps, LOSSY, total, &one, &other);
    } else {
        step_some(*limits, *now, moves, first, last, steps, LOSSLESS, total, &one, &other);
    }
    memcpy(listed + one.count, later, other.count * sizeof(int32_t));
    *reversals = one.count;
    return one.count + other.count;
}

/* Here `first` and `last` may be any multiples of WIDEST. */
static TARGET void range_costs(const Columns *now, const int32_t *moves, ptrdiff_t first,
                               ptrdiff_t last, const double *table, double weight, double *costs) {
    const int32_t *heading = now->heading, *span = now->span;
    for (ptrdiff_t i = first; i < last; i += LANES) {
        int32_t start[LANES], end[LANES];
        ints move = load_ints(moves + i);
        ints open = load_ints(span + i) & mask(move * load_ints(heading + i) > 0);
        store_ints(start, open), store_ints(end, open + most(move, -move));
        EACH_LANE costs[i + l] = weight * (table[end[l]] - table[start[l]]);
    }
}
