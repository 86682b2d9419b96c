"""Who is there, who must charge, and what the schedule asks."""

from libc.math cimport ceil, floor
from libc.string cimport memset

from ..kernels.vector cimport Duties
from ..types cimport magnitude
from ..wear.battery cimport Battery, Spec, added_damage, loss_of, soc_after
from ..wear.cell cimport LOSS_UNIT
from ..wear.rewards cimport EXACT, proxy, proxy_origin
from .columns cimport padded
from .fleet cimport battery_at
from .service cimport Charges, basepoint_at, close_step
from .step cimport update_bounds
from .timetable cimport Pool, Presence, Stay, Trip, find_period, never, next_trip
from .transition cimport move_fleet

cdef enum:
    LONGEST_WAIT = 1073741824
    MOST_TRIPS_AHEAD = 32


cdef int set_up_presence(
    Fleet* fleet, Arena arena, const Timetable* table, Py_ssize_t copies
) except -1:
    cdef Py_ssize_t i, count = padded(fleet.count)
    cdef Presence* p = fleet.presence
    if copies < 1 or fleet.count % copies:
        raise ValueError("the state does not hold that many copies")
    if p == NULL:
        p = <Presence*>arena.take(1, sizeof(Presence))
        p.table, p.stays = table, <Stay*>arena.take(count, sizeof(Stay))
        p.charge = <level_t*>arena.take(count, sizeof(level_t))
        p.discharge = <level_t*>arena.take(count, sizeof(level_t))
        p.pooled = <level_t*>arena.take(count, sizeof(level_t))
        p.forced = <level_t*>arena.take(count, sizeof(level_t))
        p.wait = <level_t*>arena.take(count, sizeof(level_t))
        p.draw_whole = <level_t*>arena.take(count, sizeof(level_t))
        p.draw_part = <level_t*>arena.take(count, sizeof(level_t))
        p.draw_rest = <level_t*>arena.take(count, sizeof(level_t))
        p.draw_steps = <level_t*>arena.take(count, sizeof(level_t))
        fleet.now.draw = p.draw = <level_t*>arena.take(count, sizeof(level_t))
        p.due = <level_t*>arena.take(count, sizeof(level_t))
        p.drawn = <int64_t*>arena.take(count, sizeof(int64_t))
        for i in range(count):
            p.draw_rest[i] = -1
    p.sites = <Site*>arena.take(copies, sizeof(Site))
    p.copies, p.whole, fleet.presence = copies, Pool(0, 0, 0, 0), p
    for i in range(fleet.count // copies):
        p.whole.floor += fleet.specs[i * copies].floor
        p.whole.width += fleet.specs[i * copies].ceiling - fleet.specs[i * copies].floor
    return 0


# Charges and gains are in billionths of a quantum here, so that the losses count exactly.

cdef inline int64_t full_gain(const Fleet* fleet, Py_ssize_t i) noexcept nogil:
    cdef int64_t move = fleet.presence.charge[i]
    return move * <int64_t>LOSS_UNIT - loss_of(&fleet.specs[i], move)


cdef inline int64_t least_at(level_t soc) noexcept nogil:
    """The least charge that shows as this SoC."""
    return (soc - 1) * <int64_t>LOSS_UNIT + 1


cdef inline int64_t steps_to_gain(int64_t lacking, int64_t gain) noexcept nogil:
    if lacking <= 0:
        return 0
    return (lacking + gain - 1) // gain if gain > 0 else never()


cdef inline double needed_for(const Fleet* fleet, Py_ssize_t i, const Trip* trip) noexcept nogil:
    cdef double needed = max(ceil(trip.leave_soc * fleet.specs[i].capacity - 1e-6), trip.used)
    if trip.leave_soc == 0 and trip.used > 0:
        needed += fleet.specs[i].floor
    return min(needed, fleet.specs[i].ceiling)


cdef void find_stay(const Fleet* fleet, Py_ssize_t i, int64_t now) noexcept nogil:
    cdef Stay* stay = &fleet.presence.stays[i]
    cdef Trip later, trip = next_trip(fleet.presence.table, i, now)
    cdef double gain = <double>full_gain(fleet, i) / <double>LOSS_UNIT
    cdef double needed, aim = needed_for(fleet, i, &trip), lacking = 0
    cdef int _
    stay.leaves, stay.returns = <int64_t>trip.leaves, <int64_t>trip.returns
    stay.used, stay.needed = <level_t>min(trip.used, fleet.specs[i].capacity), <level_t>aim
    for _ in range(MOST_TRIPS_AHEAD):
        later = next_trip(fleet.presence.table, i, <int64_t>trip.returns)
        lacking += trip.used - floor(gain * (later.leaves - trip.returns))
        if later.leaves >= never() or lacking + fleet.specs[i].capacity <= aim:
            break
        trip, needed = later, needed_for(fleet, i, &later)
        if needed > 0:
            aim = max(aim, needed + lacking)
    stay.aim = <level_t>min(aim, fleet.limits.ceiling[i])


cdef inline level_t last_move(const Fleet* fleet, Py_ssize_t i, level_t aim) noexcept nogil:
    """The least charge that reaches `aim`, which a full one would pass."""
    cdef Battery battery = battery_at(fleet, i)
    cdef level_t middle, short = 0, enough = fleet.presence.charge[i]
    while enough - short > 1:
        middle = short + (enough - short) // 2
        if soc_after(&battery, middle) >= aim:
            enough = middle
        else:
            short = middle
    return short if soc_after(&battery, enough) > fleet.limits.ceiling[i] else enough


cdef inline int64_t before_leaving(
    const Fleet* fleet, Py_ssize_t i, int64_t left, bint* free, level_t* forced
) noexcept nogil:
    """It is free while its charger could make up for one more full discharge. Returns the steps
    for which that, and its forced move, are sure to hold."""
    cdef level_t aim = fleet.presence.stays[i].aim
    if aim == 0:
        return left
    cdef int64_t gain = full_gain(fleet, i), goal = least_at(aim), fall = 0
    cdef int64_t charge = fleet.now.soc[i] * <int64_t>LOSS_UNIT - fleet.now.carry[i]
    if fleet.presence.discharge[i] > 0:
        fall = fleet.specs[i].full_draw * <int64_t>LOSS_UNIT
    cdef int64_t worst = max(charge - fall, min(charge, least_at(fleet.limits.floor[i])))
    cdef double spare = (charge - goal) + <double>left * gain
    if steps_to_gain(goal - worst, gain) < left:
        return <int64_t>min(0.999999 * spare / max(fall + gain, 1), <double>left)
    free[0] = False
    if charge >= goal or gain <= 0:
        return left
    cdef int64_t full_steps = (aim * <int64_t>LOSS_UNIT - charge) // gain
    forced[0] = fleet.presence.charge[i] if full_steps else last_move(fleet, i, aim)
    return min(full_steps, steps_to_gain(goal - charge, gain), left)


cdef inline void set_draw(
    const Presence* p, Py_ssize_t i, int64_t used, int64_t steps, int64_t done
) noexcept nogil:
    p.draw_whole[i], p.draw_part[i], p.draw_steps[i] = used // steps, used % steps, steps
    p.draw_rest[i] = used * done % steps - steps


cdef void review(Fleet* fleet, Py_ssize_t i, bint new_limits) noexcept nogil:
    cdef const Presence* p = fleet.presence
    cdef Site* site = &p.sites[i % p.copies]
    cdef Stay* stay = &p.stays[i]
    cdef int64_t wait, now = site.origin + fleet.steps
    cdef level_t forced = 0
    cdef bint free = False
    if stay.missing > 0 and now > stay.leaves:
        site.short_departures += 1
        site.short_quanta += stay.missing
    if new_limits or now >= stay.returns:
        find_stay(fleet, i, now)
    stay.missing = stay.needed - fleet.now.soc[i] if now == stay.leaves else 0
    set_draw(p, i, 0, 1, 0)
    if now < stay.leaves:
        free = p.charge[i] > 0 or p.discharge[i] > 0
        wait = before_leaving(fleet, i, stay.leaves - now, &free, &forced)
    else:
        wait = 1 if stay.missing > 0 else stay.returns - now
        if stay.used > 0:
            set_draw(p, i, stay.used, stay.returns - stay.leaves, now - stay.leaves)
    p.wait[i] = min(max(wait, 1), <int64_t>LONGEST_WAIT)
    set_role(fleet, i, site, free, forced)


cdef void release(Fleet* fleet, Py_ssize_t i) noexcept nogil:
    cdef const Presence* p = fleet.presence
    if not p.pooled[i] and steps_to_leave(fleet, i, i % p.copies) > 0:
        p.wait[i] = 1
        set_role(fleet, i, &p.sites[i % p.copies], True, 0)


cdef inline void set_role(
    Fleet* fleet, Py_ssize_t i, Site* site, bint free, level_t forced
) noexcept nogil:
    cdef const Presence* p = fleet.presence
    cdef const Spec* spec = &fleet.specs[i]
    cdef level_t pooled = -1 if free else 0, joins = p.pooled[i] - pooled
    site.charging += forced - p.forced[i]
    site.pool.charge += (p.charge[i] & pooled) - fleet.limits.charge[i]
    site.pool.discharge += (p.discharge[i] & pooled) - fleet.limits.discharge[i]
    site.pool.floor += joins * spec.floor
    site.pool.width += joins * (spec.ceiling - spec.floor)
    p.pooled[i], p.forced[i] = pooled, forced
    fleet.limits.charge[i] = p.charge[i] & pooled
    fleet.limits.discharge[i] = p.discharge[i] & pooled
    update_bounds(fleet, i, &fleet.total)


cdef void set_time(Fleet* fleet, Py_ssize_t k, int64_t time) noexcept nogil:
    cdef const Presence* p = fleet.presence
    cdef Site* site = &p.sites[k]
    cdef Py_ssize_t i = k
    site.origin, site.pool, site.charging = time - fleet.steps, Pool(0, 0, 0, 0), 0
    while i < fleet.count:
        p.pooled[i] = p.forced[i] = p.stays[i].missing = 0
        fleet.limits.charge[i] = fleet.limits.discharge[i] = 0
        review(fleet, i, True)
        i += p.copies
    enter_period(fleet, site)


cdef void start_at(
    Fleet* fleet, Py_ssize_t k, int64_t time, Service* service, const Recharge* recharge
) noexcept nogil:
    memset(&fleet.presence.sites[k], 0, sizeof(Site))
    set_time(fleet, k, time)
    steer(fleet, k, service, recharge)


cdef inline void enter_period(const Fleet* fleet, Site* site) noexcept nogil:
    """A trade's fractions of a quantum add up over its period."""
    find_period(fleet.presence.table, site, site.origin + fleet.steps)
    cdef double traded = fleet.presence.table.periods[site.period].traded
    cdef double whole = floor(traded), part = traded - whole
    site.traded = <quanta_t>whole
    if part > 0:
        site.traded += rint(part * (site.elapsed + 0.5)) > rint(part * (site.elapsed - 0.5))


cdef inline quanta_t basepoint_of(const Timetable* table, const Site* site) noexcept nogil:
    """Recharging gets the power that the offer and the trade leave."""
    cdef const Period* period = &table.periods[site.period]
    cdef double up = site.pool.discharge - period.up * table.levels + site.traded
    cdef double down = site.pool.charge - period.down * table.levels - site.traded
    cdef quanta_t spare = <quanta_t>max((down if site.steering > 0 else up) + 1e-6, 0)
    return site.traded + min(max(site.steering, -spare), spare)


cdef void steer(
    const Fleet* fleet, Py_ssize_t k, Service* service, const Recharge* recharge
) noexcept nogil:
    cdef const Presence* p = fleet.presence
    cdef Site* site = &p.sites[k]
    cdef const Period* period = &p.table.periods[site.period]
    cdef const Spec* spec
    cdef Recharge own = recharge[0]
    cdef quanta_t stored = 0
    cdef Py_ssize_t i = k
    own.target = period.expected + period.storing * (site.elapsed - 0.5)
    while i < fleet.count:
        if p.pooled[i]:
            spec = &fleet.specs[i]
            own.target += min(max(own.share * spec.capacity, spec.floor), spec.ceiling)
            stored += fleet.now.soc[i]
        i += p.copies
    own.target = min(max(own.target, site.pool.floor), site.pool.floor + site.pool.width)
    own.limit = site.pool.charge + site.pool.discharge
    site.steering = basepoint_at(&own, stored)
    service.basepoint = basepoint_of(p.table, site)


cdef quanta_t close_timed_step(
    const Fleet* fleet, Py_ssize_t k, Service* service, const Recharge* recharge,
    quanta_t request, quanta_t served,
) noexcept nogil:
    cdef const Timetable* table = fleet.presence.table
    cdef Site* site = &fleet.presence.sites[k]
    cdef bint is_due = service.steps_to_basepoint == 1
    cdef quanta_t failed, way = 1 if site.traded > 0 else -1
    if site.traded != 0:  # A shortfall is the request's first, since the score counts it so.
        failed = way * (service.basepoint - served) + min(way * request, 0)
        failed = min(max(failed, 0), way * site.traded)
        site.trade_revenue -= (site.traded - way * failed) * table.periods[site.period].price
    cdef quanta_t shortfall = close_step(service, recharge, request, served, Charges(NULL, 0, 0))
    enter_period(fleet, site)
    if is_due:
        steer(fleet, k, service, recharge)
    else:
        service.basepoint = basepoint_of(table, site)
    return shortfall


cdef quanta_t seen_charge(const Fleet* fleet, Py_ssize_t k) noexcept nogil:
    cdef const Presence* p = fleet.presence
    cdef const Pool* pool = &p.sites[k].pool
    cdef const level_t* soc = fleet.now.soc
    cdef const level_t* pooled = p.pooled
    cdef quanta_t stored = 0
    cdef Py_ssize_t i, copies = p.copies
    if copies == 1:
        stored = fleet.kernels.pooled_charge(soc, pooled, padded(fleet.count))
    else:
        for i in range(fleet.count // copies):
            stored += soc[i * copies + k] & pooled[i * copies + k]
    if pool.width == p.whole.width:
        return stored + p.whole.floor - pool.floor
    cdef double full = <double>(stored - pool.floor) / max(pool.width, 1)
    return p.whole.floor + <quanta_t>(min(max(full, 0), 1) * p.whole.width)


cdef void add_duties(Fleet* fleet, level_t* moves) noexcept nogil:
    cdef Presence* p = fleet.presence
    cdef Py_ssize_t i, count = fleet.count
    cdef Duties duties = Duties(
        p.forced, p.draw_whole, p.draw_part, p.draw_steps, p.draw_rest, p.draw, p.wait, p.drawn
    )
    p.due_count = fleet.kernels.add_duties(&duties, fleet.now.soc, padded(count), moves, p.due)
    for i in range(count if fleet.lane_moves == NULL else 0):  # The plain step asserts its bounds.
        fleet.now.high[i] += p.forced[i]
        fleet.total.high += p.forced[i]


cdef double draw_cost(const Fleet* fleet, Py_ssize_t i) noexcept nogil:
    cdef level_t draw = fleet.presence.draw[i]
    if draw == 0:
        return 0
    cdef Battery battery = battery_at(fleet, i)
    cdef const Spec* spec = battery.spec
    if fleet.reward_kind == EXACT:
        return spec.weight * added_damage(&battery, battery.soc - draw)
    cdef quanta_t span = battery.soc - proxy_origin(&battery, fleet.reward_kind, -draw)
    return spec.weight * (proxy(spec, magnitude(span - draw)) - proxy(spec, magnitude(span)))


cdef void move_by_timetable(Fleet* fleet, const level_t* moves) noexcept nogil:
    cdef const Presence* p = fleet.presence
    cdef Py_ssize_t k
    move_fleet(fleet, moves)
    for k in range(p.due_count):
        if p.due[k] < fleet.count:  # The padding's wait comes round too.
            review(fleet, p.due[k], False)
