# The one transition function. Simulation, training and the environments all move their batteries
# by `move_fleet`, and then end each fleet's step by service.pxd's `close_step`.

from ..types cimport level_t, quanta_t
from .fleet cimport Fleet, charges_of
from .service cimport close_step
from .step cimport move_battery


cdef void move_in_lanes(Fleet* fleet, const level_t* moves) noexcept nogil
cdef void warm_all(Fleet* fleet, const level_t* moves) noexcept nogil


cdef inline void move_fleet(Fleet* fleet, const level_t* moves) noexcept nogil:
    """`moves` must be padded, with zeros."""
    cdef Py_ssize_t i
    if fleet.lane_moves != NULL:
        move_in_lanes(fleet, moves)
    else:
        if fleet.count == 2:  # Unrolled, a pair's branches are predicted battery by battery.
            move_battery(fleet, 0, moves[0], &fleet.total)
            move_battery(fleet, 1, moves[1], &fleet.total)
        else:
            for i in range(fleet.count):
                move_battery(fleet, i, moves[i], &fleet.total)
        if fleet.heat != NULL:
            warm_all(fleet, moves)
    fleet.steps += 1


cdef inline void transition(
    Fleet* fleet, quanta_t request, quanta_t served, const level_t* moves
) noexcept nogil:
    """Apply a feasible action, which serves `served` of the request and the basepoint."""
    move_fleet(fleet, moves)
    close_step(&fleet.service, &fleet.recharge, request, served, charges_of(fleet))
