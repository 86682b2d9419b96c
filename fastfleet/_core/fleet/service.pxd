# What one fleet owes the grid, and what it has given: the basepoint that steers its charge to a
# target, that basepoint's clock, and the totals of service. The engine has one fleet; a batch of
# candidates and the environments have many, whose batteries lie `stride` apart.

from libc.math cimport rint
from libc.stdint cimport int64_t

from ..types cimport level_t, magnitude, quanta_t


cdef struct Recharge:
    int64_t period     # Steps from one basepoint to the next, or 0 for none.
    double share       # The target, as a share of each battery's capacity,
    double target      # and in quanta over the whole fleet.
    double efficiency  # Of the fleet's round trip, which falls on charging.
    double limit       # The power that the offer leaves free, in quanta a step.


cdef struct Service:
    quanta_t basepoint           # It is added to the next request.
    int64_t steps_to_basepoint   # It never comes down to 0 without recharging.
    quanta_t requested, unserved  # Sums of sizes, over the steps so far.


cdef struct Charges:  # Where one fleet's SoCs are.
    const level_t* soc
    Py_ssize_t count, stride


cdef inline quanta_t stored_in(Charges charges) noexcept nogil:
    cdef quanta_t stored = 0
    cdef Py_ssize_t i
    for i in range(charges.count):
        stored += charges.soc[i * charges.stride]
    return stored


cdef inline quanta_t basepoint_at(const Recharge* recharge, quanta_t stored) noexcept nogil:
    """What would reach the target in one period."""
    if recharge.period == 0:
        return 0
    cdef double offset = (recharge.target - stored) / recharge.period
    if offset > 0:
        offset /= recharge.efficiency
    return <quanta_t>rint(min(max(offset, -recharge.limit), recharge.limit))


cdef inline Service start_service(const Recharge* recharge, Charges charges) noexcept nogil:
    return Service(basepoint_at(recharge, stored_in(charges)), recharge.period, 0, 0)


cdef inline void set_clock(
    Service* service, const Recharge* recharge, int64_t steps
) noexcept nogil:
    """To where it stands after so many steps."""
    service.steps_to_basepoint = recharge.period - steps % recharge.period if recharge.period else 0


cdef inline quanta_t close_step(
    Service* service, const Recharge* recharge, quanta_t request, quanta_t served, Charges charges
) noexcept nogil:
    """Once the batteries have moved by `served` in all. Returns the quanta left unserved."""
    cdef quanta_t shortfall = magnitude(request + service.basepoint - served)
    service.requested += magnitude(request)
    service.unserved += shortfall
    service.steps_to_basepoint -= 1
    if service.steps_to_basepoint == 0:
        service.basepoint = basepoint_at(recharge, stored_in(charges))
        service.steps_to_basepoint = recharge.period
    return shortfall


cdef inline int check_counters(const Service* service) except -1:
    """A stretch of 2^19 steps adds at most 2^60, so a counter that passes cannot overflow."""
    if max(service.requested, service.unserved) >= (<quanta_t>1) << 62:
        raise ValueError("over 2^62 quanta have been requested in all: use a larger quantum")
    return 0
