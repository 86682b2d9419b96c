# The three rewards, as one battery's cost: a step's reward is minus the sum of the costs.

from libc.math cimport exp

from ..types cimport check_bounds, magnitude, quanta_t
from .battery cimport (
    Battery, CellSweep, Spec, Sweep, added_damage, calendar_damage, cell_sweep_to, continues,
    has_cells, soc_after, start_cell_sweep, start_sweep, sweep_to, switching_point,
)
from .stress cimport PROXY_STEPS


cdef enum RewardKind:
    PROXY = 0
    PROXY_LITERAL = 1
    EXACT = 2


cdef inline double proxy_exponent(double depth) noexcept nogil:
    return 1.3 * depth


cdef inline double proxy_at_depth(double depth) noexcept nogil:
    return 4.5e-3 * exp(proxy_exponent(depth))


cdef inline double proxy(const Spec* spec, quanta_t span) noexcept nogil:
    check_bounds(0 <= span <= spec.capacity)
    if spec.proxy_table != NULL:
        return spec.proxy_table[span]
    return proxy_at_depth(span * spec.inverse_capacity)


cdef inline quanta_t proxy_origin(
    const Battery* battery, RewardKind kind, quanta_t direction
) noexcept nogil:
    if kind == PROXY_LITERAL:
        return switching_point(battery)
    return battery.soc - continues(battery, direction) * battery.heading * battery.span


cdef inline double proxy_rise(const Spec* spec, quanta_t span) noexcept nogil:
    """proxy(span) - proxy(0), as the ledger keeps it."""
    if spec.proxy_table != NULL:
        return spec.proxy_table[span] - proxy_at_depth(0)
    cdef double place = span * (<int>PROXY_STEPS * spec.inverse_capacity)
    cdef int nearest = <int>(place + 0.5)
    cdef double y = (place - nearest) * proxy_exponent(1.0 / <int>PROXY_STEPS)
    # The rest of the exponent is so small that four terms of its series are all of it.
    cdef double growth = y + y * y * (0.5 + y * (1.0 / 6 + y * (1.0 / 24)))
    cdef double base = spec.curve.proxy_steps[nearest]
    return (base - proxy_at_depth(0)) + base * growth


cdef inline double proxy_total(const Spec* spec, double banked, quanta_t span) noexcept nogil:
    """The proxy costs of a whole run, before weighting. While a range only lengthens they
    telescope into its span, so just a turn has anything to bank."""
    return banked + proxy_rise(spec, span)


cdef inline double proxy_to_bank(
    const Battery* before, RewardKind kind, quanta_t target, quanta_t new_span
) noexcept nogil:
    cdef quanta_t origin = proxy_origin(before, kind, target - before.soc)
    cdef double banked = 0
    if origin == before.soc:
        banked = proxy_rise(before.spec, before.span)
    if magnitude(target - origin) != new_span:
        banked += proxy_rise(before.spec, magnitude(target - origin))
        banked -= proxy_rise(before.spec, new_span)
    return banked


cdef inline double running_cost(
    const Battery* battery, quanta_t move, quanta_t target
) noexcept nogil:
    """What a step costs a battery with cells beside its cycles: the calendar, and the loss."""
    cdef const Spec* spec = battery.spec
    return (
        spec.calendar_weight * calendar_damage(battery, target)
        + spec.loss_weight * (battery.soc + move - target if move else <double>spec.standby)
    )


cdef inline double cost_of(const Battery* battery, RewardKind kind, quanta_t move) noexcept nogil:
    cdef const Spec* spec = battery.spec
    cdef quanta_t origin, target = soc_after(battery, move)
    if kind == EXACT and has_cells(spec):
        return spec.weight * added_damage(battery, target) + running_cost(battery, move, target)
    if kind == EXACT:
        return spec.weight * added_damage(battery, target)
    origin = proxy_origin(battery, kind, target - battery.soc)
    return spec.weight * (
        proxy(spec, magnitude(target - origin)) - proxy(spec, magnitude(battery.soc - origin))
    )


cdef inline void fill_costs(
    const Battery* battery, RewardKind kind, quanta_t first, quanta_t stride, Py_ssize_t count,
    double* costs,
) noexcept nogil:
    """The costs of the moves first, first + stride, ...

    Except under PROXY_LITERAL, these must lead away from rest.
    """
    cdef const Spec* spec = battery.spec
    cdef double before, weight = spec.weight
    cdef Py_ssize_t k
    cdef Sweep sweep
    cdef CellSweep cell_sweep
    cdef quanta_t origin, target
    if kind == EXACT and has_cells(spec):
        cell_sweep = start_cell_sweep(battery, stride)
        for k in range(count):
            target = soc_after(battery, first + k * stride)
            costs[k] = weight * cell_sweep_to(&cell_sweep, battery, target)
            costs[k] += running_cost(battery, first + k * stride, target)
    elif kind == EXACT:
        sweep = start_sweep(battery, stride)
        for k in range(count):
            costs[k] = weight * sweep_to(&sweep, battery, soc_after(battery, first + k * stride))
    else:
        origin = proxy_origin(battery, kind, stride)
        before = proxy(spec, magnitude(battery.soc - origin))
        for k in range(count):
            target = soc_after(battery, first + k * stride)
            costs[k] = weight * (proxy(spec, magnitude(target - origin)) - before)
