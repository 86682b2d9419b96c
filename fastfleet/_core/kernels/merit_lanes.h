/* dispatch/merit.pyx's prices in single precision, for many batteries or for many runs. */

INLINE floats unfused(floats a, floats b, floats c) { return a * b + c; }

/* A power or a root is a long chain of operations, so up to four go through it side by side. */
#define FOR_EACH UNROLL for (int u = 0; u < count; u++)

INLINE void powers(const Merits *m, ptrdiff_t i, const int count, floats *x, floats *f) {
    ints octave[4];
    floats low[4], high[4];
    /* Taking out the octave leaves 0.707 to 1.414, whose logarithm is good to 1e-7. */
    FOR_EACH octave[u] = (bits_of(x[u]) - 0x3F3504F3) >> 23;
    FOR_EACH x[u] = from_bits(bits_of(x[u]) - (ints)((wrapping)octave[u] << 23)) - 1.0f;
    FOR_EACH low[u] = (1.442694958f - x[u] * 0.721352759f) +
                      x[u] * x[u] * (0.480924039f - x[u] * 0.360241986f);
    FOR_EACH high[u] = (0.287075611f - x[u] * 0.248821806f) +
                       x[u] * x[u] * (0.234209851f - x[u] * 0.146203534f);
    FOR_EACH x[u] *= low[u] + (x[u] * x[u]) * (x[u] * x[u]) * high[u];
    FOR_EACH x[u] = (x[u] + to_floats(octave[u])) * load(m->exponent + i);
    FOR_EACH POWER_OF_TWO(unfused, x[u], f[u])
}

/* x^(0.5 + e) is the root times 2^(e log2 x), for which a rough logarithm is enough. */
INLINE void near_roots(const Merits *m, const int count, const floats *x, floats *f) {
    floats part[4], t[4];
    FOR_EACH f[u] = square_root(x[u]);
    FOR_EACH part[u] = from_bits((bits_of(x[u]) & 0x7FFFFF) | 0x3F800000) - 1.0f;
    FOR_EACH t[u] = to_floats(bits_of(x[u]) - 0x3F800000) * (1.0f / (1 << 23));
    FOR_EACH part[u] = 0.3466f * part[u] * (1.0f - part[u]);
    FOR_EACH t[u] = (t[u] + part[u]) * m->near_square_root;
    FOR_EACH t[u] *= 1.0f + 0.5f * t[u];
    FOR_EACH f[u] *= 1.0f + t[u];
}

/* A stress curve of the form scale x^exponent / (1 - pole x^exponent), over its scale. */
INLINE void stresses(const Merits *m, ptrdiff_t i, const int count, const ints *span, floats *f) {
    floats x[4];
    FOR_EACH x[u] = to_floats(span[u]) * load(m->inverse_capacity + i);
    if (m->near_square_root) {
        near_roots(m, count, x, f);
    } else {
        FOR_EACH x[u] = larger(x[u], splat(1e-12f));
        powers(m, i, count, x, f);
        FOR_EACH f[u] = only(mask(span[u] > 0), f[u]);
    }
    FOR_EACH f[u] /= 1.0f - load(m->pole + i) * f[u];
}

/* Twice the damage, over the curve's scale, that moving on by each of up to three distances would
   add. A move may close two cycles; the few that would close more are priced as if they did not. */
INLINE void damage_ahead(const Columns *now, const Merits *m, ptrdiff_t i, ints going_on,
                         const int count, const ints *distance, floats *damage) {
    ints range[OLDER_RANGES + 1], span[4], closes[3][2];
    floats f[4];
    range[0] = span[count] = load_ints(now->span + i);
    for (int k = 0; k < OLDER_RANGES; k++) range[k + 1] = load_ints(m->range[k] + i);
    for (int u = 0; u < count; u++) span[u] = (range[0] & going_on) + distance[u];
    for (int level = 0; level < 2; level++) {
        ints inner = choose_ints(going_on, range[2 * level + 1], range[2 * level]);
        ints outer = choose_ints(going_on, range[2 * level + 2], range[2 * level + 1]);
        ints longest_open = choose_ints(mask(outer > 0), inner - 1, splat_int(INT32_MAX));
        for (int u = 0; u < count; u++) {
            closes[u][level] = mask(span[u] > longest_open);
            span[u] += (outer - inner) & closes[u][level];
        }
    }
    stresses(m, i, count + 1, span, f);

    floats older[OLDER_RANGES], open = f[count];
    for (int k = 0; k < OLDER_RANGES; k++) older[k] = load(m->stress[k] + i);
    floats first = choose(going_on, older[0] - older[1], open - older[0]);
    floats second = choose(going_on, older[2] - older[3], older[1] - older[2]);
    for (int u = 0; u < count; u++)
        damage[u] = (f[u] - only(going_on, open)) +
                    (only(closes[u][0], first) + only(closes[u][1], second));
}

/* What one step shares among all of a run's batteries. */
typedef struct {
    floats c[TERMS], sign, hours, turn, fullness;
    ints direction, need;
} Rates;

INLINE void set_rates(Rates *r, ints served, ints power, ints going_on, floats full) {
    const floats *c = r->c, one = splat(1);
    r->direction = mask(served <= 0) | 1, r->need = served * r->direction;
    floats need = to_floats(r->need), load = need / larger(to_floats(power), one);
    floats cover = 2.0f * smaller(to_floats(going_on) / larger(need, one), splat(1.5f)) - 1.5f;
    r->sign = to_floats(r->direction), full *= r->sign;
    r->hours = c[TERM(hours)] + c[TERM(hours_load)] * load + c[TERM(hours_lean)] * r->sign +
               full * (c[TERM(hours_fleet)] + c[TERM(hours_extreme)] * full);
    r->turn = c[TERM(turn)] + c[TERM(turn_load)] * load + c[TERM(turn_cover)] * cover +
              c[TERM(turn_fleet)] * full;
    r->fullness = c[TERM(fullness)] + c[TERM(fullness_fleet)] * larger(full, -full);
}

INLINE floats level_of(const Merits *m, ptrdiff_t i, ints soc) {
    return (to_floats(soc) - load(m->middle + i)) * load(m->inverse_reach + i);
}

/* How far each battery can go in the request's direction in this step. */
INLINE ints rate_of(const Columns *now, ptrdiff_t i, ints direction) {
    return choose_ints(mask(direction > 0), load_ints(now->high + i), -load_ints(now->low + i));
}

/* Never NaN, and within the range that the search for a price covers. */
INLINE floats bounded(floats price) { return smaller(larger(price, splat(-1e30f)), splat(1e30f)); }

INLINE floats price_of(const Limits *limits, const Columns *now, const Merits *m, const Rates *r,
                       ptrdiff_t i, ints rate, ints width) {
    const floats *c = r->c;
    ints soc = load_ints(now->soc + i),
         going_on = mask(load_ints(now->heading + i) == r->direction);
    ints room = choose_ints(mask(r->direction > 0), load_ints(limits->ceiling + i) - soc,
                            soc - load_ints(limits->floor + i));
    ints run = truncated(smaller(m->run_steps * to_floats(rate), splat(1073741824.0f)));
    ints distance[3] = {width, least(room, rate + (run >> 2)), least(room, rate + run)};
    floats damage[3], price = splat(0);
    damage_ahead(now, m, i, going_on, 3, distance, damage);
    for (int u = 0; u < 3; u++)
        price += c[TERM(step_wear) + u] / to_floats(distance[u]) * damage[u];
    price = price * load(m->damage_price + i) +
            c[TERM(partial)] * (1.0f - to_floats(width) / to_floats(rate));

    ints span = load_ints(now->span + i), older = load_ints(m->range[0] + i);
    floats full = r->sign * level_of(m, i, soc), hours = load(m->hours + i);
    floats scale = load(m->inverse_capacity + i), depth = to_floats(span) * scale;
    floats slack = to_floats((older - span) & mask(older > 0)) * scale;
    floats turning = r->turn + c[TERM(turn_depth)] * depth +
                     c[TERM(turn_fresh)] / (1.0f + 100.0f * depth) + c[TERM(turn_slack)] * slack +
                     c[TERM(turn_fullness)] * full + c[TERM(turn_hours)] * hours;
    price += choose(going_on, c[TERM(slack)] * slack, turning) * load(m->dearness + i);
    price +=
        full * (r->fullness + full * (r->sign * c[TERM(lean)] + full * c[TERM(fullness_cubed)]));
    price +=
        c[TERM(size)] * load(m->size + i) + hours * (r->hours + c[TERM(hours_squared)] * hours);
    return bounded(price);
}

static TARGET ptrdiff_t find_turned(const Columns *now, const Merits *m, ptrdiff_t first,
                                    ptrdiff_t last, int32_t direction, int64_t *going_on,
                                    int32_t *listed) {
    const int32_t *bound = direction > 0 ? now->high : now->low, *heading = now->heading;
    const int32_t *turns = now->turns, *seen = m->turns_seen;
    Leftovers left = {listed, 0, 0};
    ints total = splat_int(0);
    for (ptrdiff_t i = first; i < last; i += LANES) {
        total += load_ints(bound + i) & mask(load_ints(heading + i) == direction);
        leave(&left, mask(load_ints(turns + i) != load_ints(seen + i)), i, last);
    }
    *going_on = add_ints(total) * direction;
    return left.count;
}

static TARGET void offer_prices(const Limits *limits, const Columns *now, const Merits *m,
                                const Offers *offers, const Demand *demand, ptrdiff_t first,
                                ptrdiff_t last) {
    Rates r;
    for (int k = 0; k < TERMS; k++) r.c[k] = splat(m->coefficients ? m->coefficients[k] : 0);
    set_rates(&r, splat_int(demand->served), splat_int(demand->power), splat_int(demand->going_on),
              splat(demand->full));
    for (ptrdiff_t i = first; i < last; i += LANES) {
        ints rate = rate_of(now, i, r.direction), width = least(rate, r.need);
        store_ints(offers->room + i, width);
        if (m->coefficients) {
            store(offers->start + i, price_of(limits, now, m, &r, i, rate, width));
            continue;
        }
        ints stored = width, carry = load_ints(now->carry + i);
        if (limits->lossy)
            stored -= charging_loss(width * r.direction, load_ints(limits->loss + i), &carry);
        floats damage;
        damage_ahead(now, m, i, mask(load_ints(now->heading + i) == r.direction), 1, &stored,
                     &damage);
        store(offers->start + i, bounded(damage * load(m->damage_price + i) / to_floats(width)));
    }
}

/* Each lane is a run. With so few batteries, comparing every pair is the quickest fill. */
static TARGET void dispatch_runs(const Limits *limits, const Columns *now, const Merits *m,
                                 ptrdiff_t batteries, ptrdiff_t runs, const int32_t *asked,
                                 int32_t *served, int32_t *moves) {
    for (ptrdiff_t run = 0; run < runs; run += LANES) {
        ints request = load_ints(asked + run), direction = mask(request <= 0) | 1;
        ints power = splat_int(0), going_on = power;
        ints rate[MOST_BATCH_BATTERIES], width[MOST_BATCH_BATTERIES], cheaper[MOST_BATCH_BATTERIES];
        floats full = splat(0), price[MOST_BATCH_BATTERIES];
        for (ptrdiff_t b = 0, i = run; b < batteries; b++, i += runs) {
            power += rate[b] = rate_of(now, i, direction);
            going_on += rate[b] & mask(load_ints(now->heading + i) == direction);
            full += load(m->share + i) * level_of(m, i, load_ints(now->soc + i));
        }
        ints need = least(request * direction, power);
        store_ints(served + run, need * direction);
        if (!lane_bits(mask(need > 0) & mask(need < power))) { /* No run has a choice. */
            for (ptrdiff_t b = 0; b < batteries; b++)
                store_ints(moves + b * runs + run, least(rate[b], need) * direction);
            continue;
        }

        Rates r;
        for (int k = 0; k < TERMS; k++) r.c[k] = load(m->coefficients + k * runs + run);
        set_rates(&r, need * direction, power, going_on, full);
        for (ptrdiff_t b = 0; b < batteries; b++) {
            width[b] = least(rate[b], need);
            price[b] = price_of(limits, now, m, &r, b * runs + run, rate[b], width[b]);
        }
        for (ptrdiff_t b = 0; b < batteries; b++) {
            cheaper[b] = splat_int(0);
            for (ptrdiff_t a = 0; a < b; a++) {
                ints earlier_wins = mask(price[a] <= price[b]);
                cheaper[b] += width[a] & earlier_wins, cheaper[a] += width[b] & ~earlier_wins;
            }
        }
        for (ptrdiff_t b = 0; b < batteries; b++)
            store_ints(moves + b * runs + run,
                       least(most(need - cheaper[b], splat_int(0)), width[b]) * direction);
    }
}
