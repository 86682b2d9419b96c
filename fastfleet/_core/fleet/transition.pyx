"""Moves a large fleet: all batteries in lanes, and then the stacks of those that turn."""

from libc.stddef cimport ptrdiff_t

from ..kernels.vector cimport TILE
from ..types cimport prefetch
from ..wear.battery cimport Battery
from ..wear.ledger cimport Ledger
from ..wear.rewards cimport cost_of
from .columns cimport Sums
from .fleet cimport battery_at
from .heat cimport tick, warm
from .parts cimport Part, share_pass
from .step cimport reverse, turn, update_bounds

cdef enum:
    AHEAD = 6


cdef struct Movement:
    const Fleet* fleet
    const level_t* moves


cdef inline void fetch_ahead(
    const Fleet* fleet, const level_t* listed, Py_ssize_t k, Py_ssize_t count
) noexcept nogil:
    """Turning batteries lie scattered in memory. First ask for a ledger, and a few turns later
    for what it points to."""
    cdef const Ledger* ledger
    if k + 2 * <int>AHEAD < count:
        prefetch(&fleet.ledgers[listed[k + 2 * <int>AHEAD]])
        prefetch(&fleet.specs[listed[k + 2 * <int>AHEAD]])
    if 0 <= k + <int>AHEAD < count:
        ledger = &fleet.ledgers[listed[k + <int>AHEAD]]
        prefetch(ledger.stack + ledger.depth - 1)
        if ledger.bin_stride != 0:
            prefetch(ledger.histogram)
            prefetch(&fleet.specs[listed[k + <int>AHEAD]].curve)


cdef inline void make_turns(
    const Fleet* fleet, const level_t* moves, const level_t* listed, Py_ssize_t count,
    bint only_reversing, Sums* total,
) noexcept nogil:
    cdef bint scattered = fleet.count > <int>TILE
    cdef Battery before
    cdef Py_ssize_t k, i
    for k in range(-2 * <int>AHEAD if scattered and count else 0, count):
        if scattered:
            fetch_ahead(fleet, listed, k, count)
            if k < 0:
                continue
        i = listed[k]
        before = battery_at(fleet, i)
        before.soc -= fleet.now.change[i]
        if only_reversing:
            reverse(fleet, i, &before, fleet.now.change[i], total)
            continue
        if fleet.closing_costs != NULL:
            fleet.closing_costs[i] = cost_of(&before, fleet.reward_kind, moves[i])
        if fleet.now.change[i] != 0:
            turn(fleet, i, &before, fleet.now.change[i], total)
        if fleet.limits.equipment != NULL and (
            fleet.now.soc[i] - fleet.limits.floor[i] < before.spec.full_draw
        ):
            update_bounds(fleet, i, total)


cdef void move_part(void* context, int index) noexcept nogil:
    cdef Fleet fleet = (<Movement*>context).fleet[0]  # No write can change a copy's pointers.
    cdef const level_t* moves = (<Movement*>context).moves
    cdef Part* part = &fleet.parts[index]
    cdef level_t* listed = part.listed
    cdef Sums total = Sums(0, 0, 0, False)
    cdef Py_ssize_t count, last, first = part.first
    cdef ptrdiff_t reversals
    while first < part.last:
        last = min(first + <int>TILE, part.last)
        count = fleet.kernels.step(
            &fleet.limits, &fleet.now, moves, first, last, fleet.steps, &total, listed, &reversals
        )
        make_turns(&fleet, moves, listed, reversals, True, &total)
        make_turns(&fleet, moves, listed + reversals, count - reversals, False, &total)
        if fleet.limits.equipment != NULL:
            fleet.kernels.age(&fleet.limits, &fleet.now, first, last)
            if fleet.heat != NULL:
                warm(&fleet, moves, first, last)
        first = last
    part.total = total


cdef void warm_all(Fleet* fleet, const level_t* moves) noexcept nogil:
    tick(fleet.heat)
    warm(fleet, moves, 0, fleet.count)


cdef void move_in_lanes(Fleet* fleet, const level_t* moves) noexcept nogil:
    cdef Movement movement = Movement(fleet, moves)
    cdef int k
    if fleet.heat != NULL:
        tick(fleet.heat)
    share_pass(fleet.team, move_part, &movement)
    fleet.total.low = fleet.total.high = 0
    for k in range(fleet.team.parts):
        fleet.total.low += fleet.parts[k].total.low
        fleet.total.high += fleet.parts[k].total.high
        fleet.total.stored += fleet.parts[k].total.stored
        fleet.total.cramped |= fleet.parts[k].total.cramped
