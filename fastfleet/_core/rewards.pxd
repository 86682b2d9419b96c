# The three rewards, as one battery's cost: a step's reward is minus the sum of the costs.

from libc.math cimport exp

from .battery cimport (
    Battery, Sweep, added_damage, continues, soc_after, start_sweep, stress, sweep_to,
    switching_point,
)
from .types cimport check_bounds, magnitude, quanta_t


cdef enum RewardKind:
    PROXY = 0
    PROXY_LITERAL = 1
    EXACT = 2


cdef inline double proxy_exponent(double depth) noexcept nogil:
    return 1.3 * depth


cdef inline double proxy_at_depth(double depth) noexcept nogil:
    return 4.5e-3 * exp(proxy_exponent(depth))


cdef inline double proxy(const Battery* battery, quanta_t span) noexcept nogil:
    check_bounds(0 <= span <= battery.capacity)
    if battery.proxy_table != NULL:
        return battery.proxy_table[span]
    return proxy_at_depth(span * battery.inverse_capacity)


cdef inline quanta_t proxy_origin(
    const Battery* battery, RewardKind kind, quanta_t direction
) noexcept nogil:
    if kind == PROXY_LITERAL:
        return switching_point(battery)
    return battery.soc - continues(battery, direction) * battery.heading * battery.span


cdef inline double cost_of(const Battery* battery, RewardKind kind, quanta_t target) noexcept nogil:
    if kind == EXACT:
        return battery.weight * added_damage(battery, target)
    cdef quanta_t origin = proxy_origin(battery, kind, target - battery.soc)
    return battery.weight * (
        proxy(battery, magnitude(target - origin)) - proxy(battery, magnitude(battery.soc - origin))
    )


cdef inline double extension_cost(
    const Battery* battery, RewardKind kind, quanta_t change
) noexcept nogil:
    """`cost_of`, for a change that `only_extends`."""
    cdef quanta_t span = battery.span + change * battery.heading
    if kind == EXACT:
        return battery.weight * (0.5 * (stress(battery, span) - stress(battery, battery.span)))
    return battery.weight * (proxy(battery, span) - proxy(battery, battery.span))


cdef inline void fill_costs(
    const Battery* battery, RewardKind kind, quanta_t first, quanta_t stride, Py_ssize_t count,
    double* costs,
) noexcept nogil:
    """The costs of the moves first, first + stride, ...

    Except under PROXY_LITERAL, these must lead away from rest.
    """
    cdef Battery local = battery[0]  # A copy stays in registers while `costs` is written.
    cdef Py_ssize_t k
    cdef Sweep sweep
    cdef quanta_t origin, target
    cdef double before
    if kind == EXACT:
        sweep = start_sweep(&local, stride)
        for k in range(count):
            target = soc_after(&local, first + k * stride)
            costs[k] = local.weight * sweep_to(&sweep, &local, target)
    else:
        origin = proxy_origin(&local, kind, stride)
        before = proxy(&local, magnitude(local.soc - origin))
        for k in range(count):
            target = soc_after(&local, first + k * stride)
            costs[k] = local.weight * (proxy(&local, magnitude(target - origin)) - before)
