# One battery: its losses, and streaming rainflow over its switching points.
#
# The stack holds the open switching points, oldest first, with the present SoC on top.
# Its ranges shrink strictly from bottom to top.

from libc.math cimport exp
from libc.stdint cimport INT32_MAX, int64_t, uint32_t

from .stress cimport Curve, curve_at
from .types cimport check_bounds, level_t, magnitude, quanta_t


cdef enum:
    DEPTH_BINS = 50
    # Losses are counted in billionths of a quantum, so a typed efficiency is exact.
    LOSS_UNIT = 1000000000


cdef struct Battery:  # What every step touches: two cache lines.
    level_t soc
    # The top of the stack, summarised. Most moves need no more than this.
    level_t heading      # The sign of the open range, or 0 at the start.
    level_t span         # Its size: the distance back to the switching point.
    level_t closing_span  # The span at which it closes the range before it.
    level_t size, room
    level_t capacity, floor, ceiling, charge, discharge
    uint32_t loss, carry
    level_t* stack
    const double* stress_table  # By span, or NULL where the fleet's tables would be too large.
    const double* proxy_table
    const Curve* curve
    double curve_scale, weight, inverse_capacity
    quanta_t throughput  # The sum of |move|.
    double soc_moment    # The sum of change * step. It gives the mean SoC, and rests cost nothing.


cdef struct Ledger:  # What only results read.
    double closed_damage
    double closed_fade  # The same, with each cycle weighted by its mean SoC.
    quanta_t lost


cdef struct Sweep:  # The stack as it would stand part-way along a trial move.
    level_t size
    double offset


cdef inline double stress(const Battery* battery, quanta_t span) noexcept nogil:
    check_bounds(0 <= span <= battery.capacity)
    if battery.stress_table != NULL:
        return battery.stress_table[span]
    return curve_at(battery.curve, <level_t>span, battery.curve_scale)


cdef inline double soc_stress(double fraction) noexcept nogil:
    """How much faster a battery ages at this SoC than half full (Xu et al. 2018)."""
    return exp(1.04 * (fraction - 0.5))


cdef inline quanta_t soc_after(const Battery* battery, quanta_t move) noexcept nogil:
    if battery.loss != 0 and move > 0:
        return battery.soc + move - (battery.carry + move * battery.loss) // <quanta_t>LOSS_UNIT
    return battery.soc + move


cdef inline bint continues(const Battery* battery, quanta_t direction) noexcept nogil:
    return battery.heading * direction > 0


cdef inline level_t switching_point(const Battery* battery) noexcept nogil:
    """The entry under the top of the stack; the SoC itself at the start."""
    return battery.soc - battery.heading * battery.span


cdef inline bint closes(const level_t* stack, level_t size, quanta_t target) noexcept nogil:
    """ASTM E1049 5.4.4.1 (3): the newest range X is at least the range Y before it."""
    return magnitude(target - stack[size - 1]) >= magnitude(stack[size - 1] - stack[size - 2])


cdef inline Sweep start_sweep(const Battery* battery, quanta_t direction) noexcept nogil:
    cdef bint extends = continues(battery, direction)
    cdef Sweep sweep
    sweep.size = battery.size - extends
    sweep.offset = -stress(battery, extends * battery.span)
    return sweep


cdef inline double sweep_to(Sweep* sweep, const Battery* battery, quanta_t target) noexcept nogil:
    """The exact damage added by reaching `target`. Targets must come nearest first."""
    cdef const level_t* last_three
    while sweep.size >= 3 and closes(battery.stack, sweep.size, target):
        # The inner range gains its second half, and the outer one is measured anew.
        last_three = battery.stack + sweep.size - 3
        sweep.offset += stress(battery, magnitude(last_three[2] - last_three[1]))
        sweep.offset -= stress(battery, magnitude(last_three[1] - last_three[0]))
        sweep.size -= 2
    return 0.5 * (sweep.offset + stress(battery, magnitude(target - battery.stack[sweep.size - 1])))


cdef inline double added_damage(const Battery* battery, quanta_t target) noexcept nogil:
    cdef Sweep sweep = start_sweep(battery, target - battery.soc)
    return sweep_to(&sweep, battery, target)


cdef inline void book_cycle(
    const Battery* battery, Ledger* ledger, int64_t* histogram, const level_t* ends, int halves
) noexcept nogil:
    cdef quanta_t span = magnitude(ends[1] - ends[0])
    cdef double damage = 0.5 * halves * stress(battery, span)
    # Bins are closed on the right; the 0.5 keeps a span on an edge clear of rounding.
    cdef int depth_bin = <int>((span * <int>DEPTH_BINS - 0.5) * battery.inverse_capacity)
    check_bounds(0 <= depth_bin < <int>DEPTH_BINS)
    histogram[depth_bin] += halves
    ledger.closed_damage += damage
    ledger.closed_fade += damage * soc_stress(
        0.5 * (<double>ends[0] + ends[1]) * battery.inverse_capacity
    )


cdef inline void summarise_stack(Battery* battery) noexcept nogil:
    cdef const level_t* stack = battery.stack
    cdef level_t size = battery.size
    cdef level_t swing = stack[size - 1] - stack[max(size - 2, 0)]
    battery.soc = stack[size - 1]
    battery.heading = (swing > 0) - (swing < 0)
    battery.span = magnitude(swing)
    battery.closing_span = magnitude(stack[size - 2] - stack[size - 3]) if size >= 3 else INT32_MAX


cdef inline bint only_extends(const Battery* battery, quanta_t change) noexcept nogil:
    """Whether a change of SoC lengthens the open range and closes nothing."""
    return 0 < change * battery.heading < battery.closing_span - battery.span


cdef inline void extend(Battery* battery, quanta_t change) noexcept nogil:
    """`push`, for a change that `only_extends`."""
    battery.span += change * battery.heading
    battery.soc += change
    battery.stack[battery.size - 1] = battery.soc


cdef inline void push(
    Battery* battery, Ledger* ledger, int64_t* histogram, level_t target
) noexcept nogil:
    """Move the SoC to a different `target`. The stack needs room for one more entry."""
    cdef level_t* stack = battery.stack
    cdef level_t size = battery.size - continues(battery, target - battery.soc)
    while size >= 2 and closes(stack, size, target):
        if size == 2:  # 5.4.4.1 (5): Y holds the starting point, so it is half a cycle.
            book_cycle(battery, ledger, histogram, stack, 1)
            stack[0] = stack[1]
            size = 1
        else:  # 5.4.4.1 (4)
            book_cycle(battery, ledger, histogram, stack + size - 2, 2)
            size -= 2
    check_bounds(size < battery.room)
    stack[size] = target
    battery.size = size + 1
    summarise_stack(battery)
