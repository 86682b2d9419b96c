/* What a timetable adds to every step: see fleet/presence.pxd. */

static TARGET ptrdiff_t add_duties(const Duties *duties, const int32_t *soc, ptrdiff_t count,
                                   int32_t *moves, int32_t *listed) {
    const Duties d = *duties;
    Leftovers due = {listed, 0, 0};
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        ints wait = (ints)((wrapping)load_ints(d.wait + i) - 1u);
        ints rest = load_ints(d.draw_rest + i) + load_ints(d.draw_part + i), over = mask(rest >= 0);
        ints draw = least(load_ints(d.draw_whole + i) - over, load_ints(soc + i));
        store_ints(moves + i, load_ints(moves + i) + load_ints(d.forced + i));
        store_ints(d.draw_rest + i, rest - (load_ints(d.draw_steps + i) & over));
        store_ints(d.draw + i, draw), store_ints(d.wait + i, wait);
        if (lane_bits(mask(draw != 0))) add_widened(d.drawn + i, draw);
        leave(&due, mask(wait == 0), i, count);
    }
    return due.count;
}

/* In halves and in stretches, so that no sum overflows. */
static TARGET int64_t pooled_charge(const int32_t *soc, const int32_t *pooled, ptrdiff_t count) {
    enum { STRETCH = 1 << 14 };
    int64_t sum = 0;
    for (ptrdiff_t first = 0; first < count; first += STRETCH) {
        ints lower = splat_int(0), upper = lower;
        for (ptrdiff_t i = first; i < count && i < first + STRETCH; i += LANES) {
            ints charge = load_ints(soc + i) & load_ints(pooled + i);
            lower += charge & 0xFFFF, upper += charge >> 16;
        }
        sum += add_ints(lower) + (add_ints(upper) << 16);
    }
    return sum;
}
