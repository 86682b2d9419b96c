# The plain statement of a step. The lanes do all of it for many batteries at once, but for
# `reverse` and `turn`, which change a stack.

from libc.stdint cimport INT32_MAX, int64_t, uint32_t

from ..types cimport check_bounds, level_t, magnitude, quanta_t
from ..wear.battery cimport (
    Battery, CellSweep, Spec, Walk, calendar_damage, continues, has_cells, loss_of,
    pass_cell_cycles, soc_after, start_walk, switching_point, terms_between, whole_loss,
)
from ..wear.cell cimport LOSS_UNIT, Terms, half_cycle_damage, no_terms, rate_terms, terms_less
from ..wear.ledger cimport Ledger, push
from ..wear.rewards cimport EXACT, proxy_to_bank
from .columns cimport AT_TURNS, Ageing, Interior, Sums
from .fleet cimport Fleet, battery_at


cdef inline void move_battery(
    const Fleet* fleet, Py_ssize_t i, level_t move, Sums* total
) noexcept nogil:
    """Apply one battery's move, and bring the sums in `total` up to date."""
    check_bounds(fleet.now.low[i] <= move <= fleet.now.high[i])
    cdef const Spec* spec = &fleet.specs[i]
    cdef level_t change = move
    cdef Battery before
    if fleet.now.draw != NULL and fleet.now.draw[i] != 0:  # It is away, and loses nothing.
        move = change = -fleet.now.draw[i]
    elif spec.loss != 0 or has_cells(spec):
        change -= take_losses(fleet, i, move)
    elif move == 0:
        return
    cdef quanta_t onward = <quanta_t>change * fleet.now.heading[i]
    if 0 < onward < fleet.now.closing_span[i] - fleet.now.span[i]:  # It only lengthens its range.
        fleet.now.span[i] += onward
    elif change != 0:
        before = battery_at(fleet, i)
        turn(fleet, i, &before, change, total)
    cdef level_t start = fleet.now.soc[i], end = start + change
    fleet.now.soc[i] = end
    fleet.now.soc_moment[i] += <double>change * fleet.steps
    total.stored += change
    if has_cells(spec):
        age(fleet, i, move, change)
    if min(start, end) < fleet.now.interior[i].lowest or (
        max(start, end) > fleet.now.interior[i].highest
    ):
        update_bounds(fleet, i, total)


cdef inline level_t take_losses(const Fleet* fleet, Py_ssize_t i, level_t move) noexcept nogil:
    """The whole quanta lost. The fraction is carried forward, so energy balances exactly."""
    cdef int64_t billionths = fleet.now.carry[i] + loss_of(&fleet.specs[i], move)
    cdef int64_t lost = whole_loss(billionths, move)
    fleet.now.carry[i] = billionths % <int64_t>LOSS_UNIT
    fleet.now.lost[i] += lost
    return lost


cdef inline void age(const Fleet* fleet, Py_ssize_t i, level_t move, level_t change) noexcept nogil:
    """Once it has moved. Damage that depends on the rate is added step by step."""
    cdef Battery battery = battery_at(fleet, i)
    cdef const Ageing* ageing = &fleet.now.ageing
    ageing.calendar[i] += calendar_damage(&battery, battery.soc)
    note_calendar_slope(fleet, i)
    ageing.lost_discharging[i] += (move - change) * (move < 0)
    ageing.fastest_charge[i] = max(ageing.fastest_charge[i], change)
    ageing.fastest_discharge[i] = max(ageing.fastest_discharge[i], -change)
    if change == 0 or ageing.booking[i] == AT_TURNS:
        return
    cdef Terms reached = terms_between(&battery, switching_point(&battery), battery.soc)
    ageing.cycling[i] += half_cycle_damage(
        &battery.cell, terms_less(reached, ageing.open[i]),
        rate_terms(&battery.cell, magnitude(change)),
    )
    ageing.open[i] = reached


cdef inline void note_calendar_slope(const Fleet* fleet, Py_ssize_t i) noexcept nogil:
    cdef Battery battery = battery_at(fleet, i)
    cdef float place = <float>battery.soc * battery.spec.calendar_scale
    fleet.now.ageing.calendar_slope[i] = battery.calendar[<int>place].slope


cdef inline double waiting_damage(
    const Fleet* fleet, Py_ssize_t i, const Battery* battery
) noexcept nogil:
    """That of the open range, for cells that ignore the rate and so are booked only at turns."""
    if fleet.now.ageing.booking[i] != AT_TURNS:
        return 0
    return half_cycle_damage(
        &battery.cell, terms_between(battery, switching_point(battery), battery.soc),
        battery.cell.tables.at_any_rate,
    )


cdef inline void end_cell_range(
    const Fleet* fleet, Py_ssize_t i, const Battery* before
) noexcept nogil:
    if fleet.now.ageing.booking[i] == AT_TURNS:
        fleet.now.ageing.cycling[i] += waiting_damage(fleet, i, before)
    else:
        fleet.now.ageing.open[i] = no_terms()


cdef inline void close_cell_cycles(
    const Fleet* fleet, Py_ssize_t i, const Battery* before, Walk walk, level_t target
) noexcept nogil:
    cdef const Ageing* ageing = &fleet.now.ageing
    cdef CellSweep sweep
    sweep.walk, sweep.counted = walk, ageing.open[i]
    pass_cell_cycles(&sweep, before, target)
    if ageing.booking[i] == AT_TURNS:
        ageing.cycling[i] -= half_cycle_damage(
            &before.cell, sweep.counted, before.cell.tables.at_any_rate
        )
    else:
        ageing.open[i] = sweep.counted  # `age` books the rest, at this step's rate.


cdef inline void bank_proxy(
    const Fleet* fleet, Py_ssize_t i, const Battery* before, level_t target, level_t new_span
) noexcept nogil:
    cdef Ledger* ledger = &fleet.ledgers[i]
    if fleet.reward_kind != EXACT and ledger.bin_stride != 0:
        ledger.proxy_banked += proxy_to_bank(before, fleet.reward_kind, target, new_span)


cdef inline void turn(
    const Fleet* fleet, Py_ssize_t i, const Battery* before, level_t change, Sums* total
) noexcept nogil:
    """For any change but 0. It is needed only for one that reverses, or closes a cycle."""
    cdef Ledger* ledger = &fleet.ledgers[i]
    cdef level_t target = before.soc + change
    cdef Walk walk = start_walk(before, change)
    if fleet.limits.equipment != NULL:
        if not continues(before, change):
            end_cell_range(fleet, i, before)
        close_cell_cycles(fleet, i, before, walk, target)
    push(ledger, before.spec, &walk, target)
    summarise_stack(fleet, i, target)
    bank_proxy(fleet, i, before, target, fleet.now.span[i])
    total.cramped |= ledger.depth == ledger.room


cdef inline void reverse(
    const Fleet* fleet, Py_ssize_t i, const Battery* before, level_t change, Sums* total
) noexcept nogil:
    """`turn`, for a change that is known to reverse and to close nothing."""
    cdef Ledger* ledger = &fleet.ledgers[i]
    cdef level_t size = magnitude(change)
    if fleet.limits.equipment != NULL:
        end_cell_range(fleet, i, before)
    check_bounds(before.depth < ledger.room)
    ledger.stack[before.depth] = before.soc
    ledger.depth = before.depth + 1
    fleet.now.outer_span[i], fleet.now.closing_span[i] = before.closing_span, before.span
    fleet.now.span[i], fleet.now.heading[i] = size, -before.heading
    fleet.now.turns[i] = <uint32_t>fleet.now.turns[i] + 1
    bank_proxy(fleet, i, before, before.soc + change, size)
    total.cramped |= before.depth + 1 == ledger.room


cdef inline void summarise_stack(const Fleet* fleet, Py_ssize_t i, level_t soc) noexcept nogil:
    cdef const level_t* stack = fleet.ledgers[i].stack
    cdef level_t depth = fleet.ledgers[i].depth
    cdef level_t swing = soc - stack[depth - 1] if depth >= 1 else 0
    fleet.now.closing_span[i] = (
        magnitude(stack[depth - 1] - stack[depth - 2]) if depth >= 2 else INT32_MAX
    )
    fleet.now.outer_span[i] = (
        magnitude(stack[depth - 2] - stack[depth - 3]) if depth >= 3 else INT32_MAX
    )
    fleet.now.heading[i] = (swing > 0) - (swing < 0)
    fleet.now.span[i] = magnitude(swing)
    fleet.now.turns[i] = <uint32_t>fleet.now.turns[i] + 1


cdef inline void update_bounds(const Fleet* fleet, Py_ssize_t i, Sums* total) noexcept nogil:
    """After any change to its limits, too."""
    cdef level_t soc = fleet.now.soc[i], usable = soc - fleet.limits.floor[i]
    cdef level_t low = -min(fleet.limits.discharge[i], max(usable, 0))
    cdef level_t high = min(fleet.limits.charge[i], max(fleet.limits.ceiling[i] - soc, 0))
    if fleet.limits.equipment != NULL and usable < fleet.specs[i].full_draw:
        low = -deepest_discharge(fleet, i, -low)
    fleet.now.interior[i] = Interior(
        min(<quanta_t>fleet.limits.floor[i] + fleet.specs[i].full_draw, INT32_MAX),
        # Without a limit it may be bound to charge, for which presence.pyx lifts its bound.
        fleet.limits.ceiling[i] - fleet.limits.charge[i] if fleet.limits.charge[i] else -1,
    )
    if low != fleet.now.low[i] or high != fleet.now.high[i]:
        total.low += low - fleet.now.low[i]
        total.high += high - fleet.now.high[i]
        fleet.now.low[i], fleet.now.high[i] = low, high


cdef inline level_t deepest_discharge(
    const Fleet* fleet, Py_ssize_t i, level_t most
) noexcept nogil:
    """The most that the grid can get, when the cells must also cover the converter's loss."""
    cdef Battery battery = battery_at(fleet, i)
    cdef level_t middle, possible = 0
    while possible < most:
        middle = most - (most - possible) // 2
        if soc_after(&battery, -middle) >= fleet.limits.floor[i]:
            possible = middle
        else:
            most = middle - 1
    return possible
