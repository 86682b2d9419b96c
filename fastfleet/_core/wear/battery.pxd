# One battery as a policy sees it: what a move would store, and the damage that it would add.
#
# The stack holds the open switching points, oldest first; the present SoC follows them.
# The ranges between these shrink strictly from bottom to top.

from libc.stdint cimport int64_t

from ..types cimport check_bounds, level_t, magnitude, quanta_t
from .cell cimport (
    LOSS_UNIT, CalendarRow, Cell, Terms, calendar_at, converted_loss, cycle_terms,
    half_cycle_damage, no_terms, rate_terms, terms_less,
)
from .stress cimport Curve, curve_at


cdef struct Spec:  # What never changes. It fills two cache lines, and most turns need only one.
    level_t capacity
    float standby              # The quanta that its converter takes from the grid in a rest.
    level_t floor, ceiling     # The window that it was made with. A run may change its own.
    level_t charge, discharge  # Its ratings, in quanta a step. A run may lower its own.
    level_t loss               # The billionths of a charge that the cells lose.
    level_t full_draw          # The most that a full discharge takes from the cells.
    # Its converter's losses by load. NULL unless the fleet has cells, whose tables then give the
    # damage in place of the curve.
    const double* converter
    const double* stress_table  # By span, or NULL where the fleet's tables would be too large.
    double inverse_capacity
    double weight               # Of its cycles' damage, in wear.

    const double* proxy_table   # As `stress_table`.
    const Curve* curve
    double curve_scale          # See `curve_at`.
    double calendar_weight, loss_weight  # Of its calendar damage, and of a lost quantum, in wear.
    double inverse_rating       # Of the larger of its ratings, which is its converter's.
    const int64_t* loss_by_move  # `loss_of` for every move, or NULL where the fleet is too large.
    float calendar_scale        # CALENDAR_STEPS over its capacity.
    float rate_loss             # See `converted_loss`.


cdef struct Battery:  # A copy of one battery's state: see `battery_at`.
    const Spec* spec
    level_t soc, heading, span, closing_span, carry  # As in kernels/fleet.h.
    level_t depth         # The entries of its stack.
    const level_t* stack
    # Only with cells: those, and their calendar's table and factor at the present temperature.
    Cell cell
    const CalendarRow* calendar
    double calendar_factor


cdef struct Walk:  # Where the open range would start, part-way along a trial move.
    level_t origin  # A SoC.
    level_t below   # The entries of the stack under it.


cdef struct Sweep:  # A walk, with the damage of the cycles that it has closed, under a curve.
    Walk walk
    double offset  # Twice that damage, less the stress of the ranges that it has taken up.


cdef struct CellSweep:  # The same under a cell's tables, still to be weighted by the move's rate.
    Walk walk
    Terms counted  # What the new open range's terms hold that is no new damage.


cdef inline double stress(const Spec* spec, quanta_t span) noexcept nogil:
    check_bounds(0 <= span <= spec.capacity)
    if spec.stress_table != NULL:
        return spec.stress_table[span]
    return curve_at(spec.curve, <level_t>span, spec.curve_scale)


cdef inline bint has_cells(const Spec* spec) noexcept nogil:
    return spec.converter != NULL


cdef inline int64_t loss_of(const Spec* spec, quanta_t move) noexcept nogil:
    """In billionths of a quantum."""
    if not has_cells(spec):
        return max(move, 0) * spec.loss
    if spec.loss_by_move != NULL:
        return spec.loss_by_move[move]
    return converted_loss(
        spec.converter, max(spec.charge, spec.discharge, 1), spec.inverse_rating, spec.rate_loss,
        spec.loss, move,
    )


cdef inline quanta_t whole_loss(int64_t billionths, quanta_t move) noexcept nogil:
    """Rounding must never let a charge lose more than itself."""
    cdef quanta_t lost = billionths // <int64_t>LOSS_UNIT
    return min(lost, move) if move > 0 else lost


cdef inline quanta_t soc_after(const Battery* battery, quanta_t move) noexcept nogil:
    if battery.spec.loss == 0 and not has_cells(battery.spec):
        return battery.soc + move
    return battery.soc + move - whole_loss(battery.carry + loss_of(battery.spec, move), move)


cdef inline double calendar_damage(const Battery* battery, quanta_t soc) noexcept nogil:
    """What a step that ends at this SoC adds."""
    check_bounds(0 <= soc <= battery.spec.capacity)
    return battery.calendar_factor * calendar_at(
        battery.calendar, <float><level_t>soc * battery.spec.calendar_scale
    )


cdef inline bint continues(const Battery* battery, quanta_t direction) noexcept nogil:
    return battery.heading * direction > 0


cdef inline level_t switching_point(const Battery* battery) noexcept nogil:
    """The top of the stack; the SoC itself at the start."""
    return battery.soc - battery.heading * battery.span


cdef inline Walk start_walk(const Battery* battery, quanta_t direction) noexcept nogil:
    cdef bint extends = continues(battery, direction)
    cdef Walk walk
    walk.origin = battery.soc - extends * battery.heading * battery.span
    walk.below = battery.depth - extends
    return walk


cdef inline bint closes(const Walk* walk, const level_t* stack, quanta_t target) noexcept nogil:
    """ASTM E1049 5.4.4.1 (3): the newest range X is at least the range Y before it."""
    return magnitude(target - walk.origin) >= magnitude(walk.origin - stack[walk.below - 1])


cdef inline void pass_cycle(Walk* walk, const level_t* stack) noexcept nogil:
    walk.below -= 2
    walk.origin = stack[walk.below]


cdef inline Sweep start_sweep(const Battery* battery, quanta_t direction) noexcept nogil:
    cdef Sweep sweep
    sweep.walk = start_walk(battery, direction)
    sweep.offset = -stress(battery.spec, magnitude(battery.soc - sweep.walk.origin))
    return sweep


cdef inline double sweep_to(Sweep* sweep, const Battery* battery, quanta_t target) noexcept nogil:
    """The exact damage added by reaching `target`. Targets must come nearest first."""
    cdef const level_t* outer
    while sweep.walk.below >= 2 and closes(&sweep.walk, battery.stack, target):
        # The inner range gains its second half, and the outer one is measured anew.
        outer = battery.stack + sweep.walk.below - 2
        sweep.offset += stress(battery.spec, magnitude(sweep.walk.origin - outer[1]))
        sweep.offset -= stress(battery.spec, magnitude(outer[1] - outer[0]))
        pass_cycle(&sweep.walk, battery.stack)
    return 0.5 * (sweep.offset + stress(battery.spec, magnitude(target - sweep.walk.origin)))


cdef inline Terms terms_between(
    const Battery* battery, quanta_t one, quanta_t other
) noexcept nogil:
    check_bounds(0 <= one <= battery.spec.capacity)
    check_bounds(0 <= other <= battery.spec.capacity)
    return cycle_terms(&battery.cell, one, other)


cdef inline CellSweep start_cell_sweep(const Battery* battery, quanta_t direction) noexcept nogil:
    cdef CellSweep sweep
    sweep.walk, sweep.counted = start_walk(battery, direction), no_terms()
    if continues(battery, direction):
        sweep.counted = terms_between(battery, sweep.walk.origin, battery.soc)
    return sweep


cdef inline void pass_cell_cycles(
    CellSweep* sweep, const Battery* battery, quanta_t target
) noexcept nogil:
    """Each inner range gains its second half, and the outer one is measured anew."""
    cdef const level_t* outer
    while sweep.walk.below >= 2 and closes(&sweep.walk, battery.stack, target):
        outer = battery.stack + sweep.walk.below - 2
        sweep.counted = terms_less(sweep.counted, terms_less(
            terms_between(battery, sweep.walk.origin, outer[1]),
            terms_between(battery, outer[1], outer[0]),
        ))
        pass_cycle(&sweep.walk, battery.stack)


cdef inline double cell_sweep_to(
    CellSweep* sweep, const Battery* battery, quanta_t target
) noexcept nogil:
    """As `sweep_to`, for a move that reaches `target` in one step."""
    pass_cell_cycles(sweep, battery, target)
    return half_cycle_damage(
        &battery.cell, terms_less(terms_between(battery, sweep.walk.origin, target), sweep.counted),
        rate_terms(&battery.cell, magnitude(target - battery.soc)),
    )


cdef inline double added_damage(const Battery* battery, quanta_t target) noexcept nogil:
    cdef Sweep sweep
    cdef CellSweep cell_sweep
    if has_cells(battery.spec):
        cell_sweep = start_cell_sweep(battery, target - battery.soc)
        return cell_sweep_to(&cell_sweep, battery, target)
    sweep = start_sweep(battery, target - battery.soc)
    return sweep_to(&sweep, battery, target)
