# A running fleet, and the one transition function.

from libc.stdint cimport int64_t

from .battery cimport Battery, Ledger, extend, only_extends
from .blueprint cimport Blueprint
from .memory cimport Arena
from .rewards cimport RewardKind, extension_cost
from .types cimport check_bounds, magnitude, quanta_t


cdef struct Fleet:
    Py_ssize_t count
    Battery* batteries
    Ledger* ledgers
    int64_t* histograms  # Closed half cycles: DEPTH_BINS counts for each battery.
    quanta_t* low        # Each battery's bounds for the next move, and their sums.
    quanta_t* high
    quanta_t total_low, total_high
    int64_t steps
    quanta_t requested, unserved
    double reward, last_reward, shortfall_penalty
    RewardKind reward_kind
    bint cramped  # A stack is full: call `make_room` before the next transition.


cdef class FleetState:
    cdef Fleet fleet
    cdef Blueprint blueprint
    cdef Arena arena

    cdef void restart(self) noexcept nogil
    cdef int make_room(self) except -1
    cdef int grow_stack(self, Battery* battery, Py_ssize_t room) except -1


cdef inline quanta_t served_part(const Fleet* fleet, quanta_t request) noexcept nogil:
    return min(max(request, fleet.total_low), fleet.total_high)


cdef inline const quanta_t* forced_moves(const Fleet* fleet, quanta_t served) noexcept nogil:
    """Every battery's bound if the request takes them all there, else NULL."""
    if served == fleet.total_high:
        return fleet.high
    return fleet.low if served == fleet.total_low else NULL


cdef inline void update_bounds(Fleet* fleet, Py_ssize_t i, const Battery* battery) noexcept nogil:
    cdef quanta_t low = -min(battery.discharge, battery.soc - battery.floor)
    cdef quanta_t high = min(battery.charge, battery.ceiling - battery.soc)
    # Both stay at the rate limits, except near empty or full.
    if low != fleet.low[i] or high != fleet.high[i]:
        fleet.total_low += low - fleet.low[i]
        fleet.total_high += high - fleet.high[i]
        fleet.low[i], fleet.high[i] = low, high


# The rarer parts of a move, kept out of line so that the common one stays short.
# Take the losses off a charge, and return what is stored.
cdef quanta_t store_charge(Fleet* fleet, Py_ssize_t i, quanta_t move) noexcept nogil
# Apply a change of SoC that reverses, or closes a cycle, and return its cost.
cdef double turn(Fleet* fleet, Py_ssize_t i, quanta_t change) noexcept nogil


cdef inline double move_battery(Fleet* fleet, Py_ssize_t i, quanta_t move) noexcept nogil:
    """Apply one battery's move, and return its cost."""
    check_bounds(fleet.low[i] <= move <= fleet.high[i])
    if move == 0:
        return 0
    cdef Battery* battery = &fleet.batteries[i]
    cdef quanta_t change = store_charge(fleet, i, move) if battery.loss != 0 and move > 0 else move
    cdef double cost = 0
    battery.throughput += magnitude(move)
    battery.soc_moment += <double>change * fleet.steps
    if only_extends(battery, change):
        cost = extension_cost(battery, fleet.reward_kind, change)
        extend(battery, change)
    elif change != 0:
        cost = turn(fleet, i, change)
    update_bounds(fleet, i, battery)
    return cost


cdef inline double transition(
    Fleet* fleet, quanta_t request, quanta_t served, const quanta_t* moves
) noexcept nogil:
    """Apply a feasible action, and return the step's reward."""
    cdef double reward = 0
    cdef Py_ssize_t i
    if request != served:
        fleet.unserved += magnitude(request - served)
        reward -= fleet.shortfall_penalty * magnitude(request - served)
    if fleet.count == 2:  # Unrolled, a pair's branches are predicted battery by battery.
        reward -= move_battery(fleet, 0, moves[0])
        reward -= move_battery(fleet, 1, moves[1])
    else:
        for i in range(fleet.count):
            reward -= move_battery(fleet, i, moves[i])
    fleet.steps += 1
    fleet.requested += magnitude(request)
    fleet.reward += reward
    fleet.last_reward = reward
    return reward
