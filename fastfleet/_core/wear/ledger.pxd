# Streaming rainflow: a battery's stack, and the totals of the cycles that have left it.

from ..types cimport check_bounds, level_t, magnitude, quanta_t
from .battery cimport Spec, Walk, closes, has_cells, pass_cycle, stress
from .small_exp cimport small_exp
from .xu cimport soc_stress_exponent


cdef enum:
    DEPTH_BINS = 50


cdef struct Ledger:  # One cache line, touched only when the battery turns or closes a cycle.
    level_t* stack       # The open switching points, oldest first.
    level_t depth, room  # How many there are, and how many would fit.
    double closed_damage  # Of the closed cycles, under a curve.
    double closed_fade   # The same, with each cycle weighted by its mean SoC.
    quanta_t travel      # The sum of the closed half cycles' ranges.
    double proxy_banked  # See `proxy_total`.
    double* histogram    # Closed cycles by depth, with `bin_stride` between the bins.
    Py_ssize_t bin_stride  # 0 where only wear is wanted: no histogram, fade or proxy is kept.


cdef inline Py_ssize_t depth_bin(const Spec* spec, quanta_t span) noexcept nogil:
    """Bins are closed on the right; the 0.5 keeps a span on an edge clear of rounding."""
    return <Py_ssize_t>((span * <int>DEPTH_BINS - 0.5) * spec.inverse_capacity)


cdef inline void book_cycle(
    Ledger* ledger, const Spec* spec, quanta_t one, quanta_t other, int halves
) noexcept nogil:
    cdef quanta_t span = magnitude(one - other)
    cdef double damage = 0 if has_cells(spec) else 0.5 * halves * stress(spec, span)
    ledger.closed_damage += damage
    ledger.travel += halves * span
    if ledger.bin_stride == 0:
        return
    if not has_cells(spec):
        ledger.closed_fade += damage * small_exp(
            soc_stress_exponent(0.5 * (one + other) * spec.inverse_capacity)
        )
    check_bounds(0 <= depth_bin(spec, span) < <int>DEPTH_BINS)
    ledger.histogram[depth_bin(spec, span) * ledger.bin_stride] += 0.5 * halves


cdef inline void push(Ledger* ledger, const Spec* spec, Walk* walk, level_t target) noexcept nogil:
    """Walk to `target`, booking the cycles on the way. The stack needs room for one more."""
    cdef level_t* stack = ledger.stack
    while walk.below >= 1 and closes(walk, stack, target):
        if walk.below == 1:  # 5.4.4.1 (5): Y holds the starting point, so it is half a cycle.
            book_cycle(ledger, spec, stack[0], walk.origin, 1)
            walk.below = 0
        else:  # 5.4.4.1 (4)
            book_cycle(ledger, spec, stack[walk.below - 1], walk.origin, 2)
            pass_cycle(walk, stack)
    check_bounds(walk.below < ledger.room)
    stack[walk.below] = walk.origin
    ledger.depth = walk.below + 1
