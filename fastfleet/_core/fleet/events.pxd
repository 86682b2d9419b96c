# What may be done to a battery between two steps. None of it is a move.

from ..types cimport level_t
from ..wear.battery cimport Spec, Walk
from ..wear.ledger cimport Ledger, push
from ..wear.rewards cimport proxy_rise
from .fleet cimport Fleet
from .presence cimport review
from .step cimport summarise_stack, update_bounds
from .totals cimport cell_cycling, open_throughput, set_cell_cycling


cdef inline void set_limits(
    Fleet* fleet, Py_ssize_t i, level_t charge, level_t discharge, level_t floor, level_t ceiling
) noexcept nogil:
    """The powers are cut to its ratings, by which the dispatchers have sized their memory."""
    cdef const Spec* spec = &fleet.specs[i]
    charge, discharge = min(max(charge, 0), spec.charge), min(max(discharge, 0), spec.discharge)
    fleet.limits.floor[i] = min(max(floor, 0), spec.capacity)
    fleet.limits.ceiling[i] = min(max(ceiling, fleet.limits.floor[i]), spec.capacity)
    if fleet.presence != NULL:
        fleet.presence.charge[i], fleet.presence.discharge[i] = charge, discharge
        review(fleet, i, True)
    else:
        fleet.limits.charge[i], fleet.limits.discharge[i] = charge, discharge
        update_bounds(fleet, i, &fleet.total)


cdef inline void shift_stack(Fleet* fleet, Py_ssize_t i, level_t shift) noexcept nogil:
    """Points that would leave the battery stop at its ends, which may close their cycles."""
    cdef Ledger* ledger = &fleet.ledgers[i]
    cdef level_t point, here = 0, capacity = fleet.specs[i].capacity
    cdef Py_ssize_t k, points = ledger.depth + 1
    cdef bint extends
    cdef Walk walk
    ledger.stack[ledger.depth], ledger.depth = fleet.now.soc[i], 0
    for k in range(points):  # The new stack never catches up with the old one.
        point = min(max(<long long>ledger.stack[k] + shift, 0), capacity)
        if k > 0 and point != here:
            extends = ledger.depth > 0 and (point > here) == (here > ledger.stack[ledger.depth - 1])
            walk.below = ledger.depth - extends
            walk.origin = ledger.stack[walk.below] if extends else here
            push(ledger, &fleet.specs[i], &walk, point)
        here = point


cdef inline void correct_soc(Fleet* fleet, Py_ssize_t i, level_t soc) noexcept nogil:
    """Its open turning points shift with it, so that no cycle is made and no energy is booked.
    Its stack must have room for one more."""
    cdef Ledger* ledger = &fleet.ledgers[i]
    cdef level_t span = fleet.now.span[i], shift = soc - fleet.now.soc[i]
    cdef bint has_cells = fleet.limits.equipment != NULL
    cdef double cycling = cell_cycling(fleet, i) if has_cells else 0
    cdef long long throughput = ledger.travel + open_throughput(fleet, i)
    shift_stack(fleet, i, shift)
    fleet.now.soc[i] = soc
    fleet.now.soc_moment[i] += <double>shift * fleet.steps
    fleet.corrected[i] += shift
    fleet.total.stored += shift
    summarise_stack(fleet, i, soc)
    ledger.travel = throughput - open_throughput(fleet, i)
    ledger.proxy_banked += (
        proxy_rise(&fleet.specs[i], span) - proxy_rise(&fleet.specs[i], fleet.now.span[i])
    )
    if has_cells:
        set_cell_cycling(fleet, i, cycling)
    update_bounds(fleet, i, &fleet.total)
    if fleet.presence != NULL:
        review(fleet, i, False)
