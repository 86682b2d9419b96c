# A running fleet, and what can be read off it.

from libc.stdint cimport int64_t, intptr_t

from ..kernels.vector cimport Kernels
from ..types cimport level_t, magnitude, quanta_t
from ..wear.battery cimport Battery, Spec
from ..wear.cell cimport Cell, CycleTables
from ..wear.ledger cimport Ledger
from ..wear.rewards cimport RewardKind, cost_of
from .bodies cimport Heat
from .columns cimport Columns, Limits, Sums
from .parts cimport Team, Part
from .service cimport Charges, Recharge, Service
from .timetable cimport Presence


cdef struct Fleet:
    Py_ssize_t count
    const Spec* specs  # The blueprint's.
    Limits limits
    Columns now
    Ledger* ledgers
    int64_t* corrected  # What was added to each SoC between steps.
    double* celsius     # Each battery's temperature, if it has cells.
    bint books_every_step  # Even for cells that ignore the rate, since each step's cost is read.
    Sums total         # Over all its batteries.
    Recharge recharge
    Service service
    Presence* presence  # NULL without a timetable.
    int64_t steps
    double last_reward  # Kept up only where it is read: see Engine.advance.
    double shortfall_penalty
    RewardKind reward_kind
    const Kernels* kernels
    # The padded row that lanes may write an action to, or NULL if the fleet is not in lanes.
    level_t* lane_moves
    double* closing_costs  # If set, the lanes write here the cost of each move that closes a cycle.
    Team* team             # The threads that share its passes,
    Part* parts            # and the batteries of each.
    Heat* heat             # NULL unless the fleet's equipment has it.


cdef inline Battery battery_at(const Fleet* fleet, Py_ssize_t i) noexcept nogil:
    """The compiler drops the fields that the caller does not read."""
    cdef Battery battery
    battery.spec, battery.soc, battery.carry = &fleet.specs[i], fleet.now.soc[i], fleet.now.carry[i]
    battery.heading, battery.span = fleet.now.heading[i], fleet.now.span[i]
    battery.closing_span = fleet.now.closing_span[i]
    battery.stack, battery.depth = fleet.ledgers[i].stack, fleet.ledgers[i].depth
    battery.cell, battery.calendar, battery.calendar_factor = Cell(NULL, 0, 0), NULL, 0
    if fleet.limits.equipment != NULL:
        battery.cell.tables = <CycleTables*><intptr_t>fleet.now.ageing.tables[i]
        battery.cell.inverse_capacity = battery.spec.inverse_capacity
        battery.cell.factor = fleet.now.ageing.cycling_factor[i]
        battery.calendar = fleet.limits.equipment.calendars + fleet.now.ageing.calendar_table[i]
        battery.calendar_factor = fleet.now.ageing.calendar_factor[i]
    return battery


cdef inline Charges charges_of(const Fleet* fleet) noexcept nogil:
    return Charges(fleet.now.soc, fleet.count, 1)


cdef inline quanta_t served_part(const Fleet* fleet, quanta_t asked) noexcept nogil:
    """`asked` is a request plus the basepoint."""
    return min(max(asked, fleet.total.low), fleet.total.high)


cdef inline const level_t* forced_moves(const Fleet* fleet, quanta_t served) noexcept nogil:
    """Every battery's bound if the request takes them all there, else NULL."""
    if served == fleet.total.high:
        return fleet.now.high
    return fleet.now.low if served == fleet.total.low else NULL


cdef inline double reward_of(
    const Fleet* fleet, quanta_t shortfall, const level_t* moves
) noexcept nogil:
    """The reward of the step that is about to be taken."""
    cdef double reward = 0 - fleet.shortfall_penalty * magnitude(shortfall)
    cdef Battery battery
    cdef Py_ssize_t i
    for i in range(fleet.count):
        if moves[i] != 0 or fleet.limits.equipment != NULL:
            battery = battery_at(fleet, i)
            reward -= cost_of(&battery, fleet.reward_kind, moves[i])
    return reward


cdef inline quanta_t sum_of_parts(const Fleet* fleet) noexcept nogil:
    cdef quanta_t total = 0
    cdef int k
    for k in range(fleet.team.parts):
        total += fleet.parts[k].sum
    return total
