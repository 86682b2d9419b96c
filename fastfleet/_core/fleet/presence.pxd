# Runs a fleet by its timetable. Only a fleet whose `presence` is set comes here. For each copy k,
# a step is:
#
#     request = offered(fleet, k, request)
#     ...choose moves that serve the request and the basepoint, as for any fleet...
#     add_duties(fleet, moves)       # These two once, for all the copies.
#     move_by_timetable(fleet, moves)
#     close_timed_step(fleet, k, ...)
#
# A battery that is away or bound to charge has limits of 0, so no policy moves it. All that is
# kept for a battery follows from the time and its charge, so a run can be put at any time.

from libc.math cimport rint
from libc.stdint cimport int64_t

from ..memory cimport Arena
from ..types cimport level_t, quanta_t
from .fleet cimport Fleet
from .service cimport Recharge, Service
from .timetable cimport Period, Site, Timetable


# Give a fleet its `presence`, or divide that anew. Each copy must then be put at a time.
cdef int set_up_presence(
    Fleet* fleet, Arena arena, const Timetable* table, Py_ssize_t copies
) except -1
# Put a copy at a time, with its SoCs and totals as they are.
cdef void set_time(Fleet* fleet, Py_ssize_t k, int64_t time) noexcept nogil
# The same for a new run, with no totals, whose `service` has just been started.
cdef void start_at(
    Fleet* fleet, Py_ssize_t k, int64_t time, Service* service, const Recharge* recharge
) noexcept nogil
# Set a copy's basepoint anew.
cdef void steer(
    const Fleet* fleet, Py_ssize_t k, Service* service, const Recharge* recharge
) noexcept nogil
# After a change to a battery's SoC or limits.
cdef void review(Fleet* fleet, Py_ssize_t i, bint new_limits) noexcept nogil
# Let a battery that is bound to charge take any move of its own, for one step.
cdef void release(Fleet* fleet, Py_ssize_t i) noexcept nogil

# Add the forced charging to padded `moves`, and work out the trips' draws.
cdef void add_duties(Fleet* fleet, level_t* moves) noexcept nogil
# What this step's draw adds to battery i's cost, between `add_duties` and the move.
cdef double draw_cost(const Fleet* fleet, Py_ssize_t i) noexcept nogil
cdef void move_by_timetable(Fleet* fleet, const level_t* moves) noexcept nogil
# As `close_step`. `served` leaves out the forced charging.
cdef quanta_t close_timed_step(
    const Fleet* fleet, Py_ssize_t k, Service* service, const Recharge* recharge,
    quanta_t request, quanta_t served,
) noexcept nogil
# What a copy would hold, were it as full as the batteries that can serve. Policies go by this.
cdef quanta_t seen_charge(const Fleet* fleet, Py_ssize_t k) noexcept nogil


cdef inline int64_t time_of(const Fleet* fleet, Py_ssize_t k) noexcept nogil:
    return fleet.presence.sites[k].origin + fleet.steps


cdef inline int64_t steps_to_leave(const Fleet* fleet, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
    """For the state's battery i, which is copy k's: 0 while it is away, and over 2^60 if it never
    leaves."""
    return max(fleet.presence.stays[i].leaves - time_of(fleet, k), 0)


cdef inline quanta_t offered(const Fleet* fleet, Py_ssize_t k, quanta_t request) noexcept nogil:
    """From a request at the full offer, that at the present one."""
    cdef const Period* period = fleet.presence.table.periods + fleet.presence.sites[k].period
    return <quanta_t>rint(request * (period.down if request > 0 else period.up))
