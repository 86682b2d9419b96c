# A battery's costs as their lower convex hull, whose edges can be filled in order of slope.

from ..types cimport quanta_t
from ..wear.battery cimport Battery, continues, has_cells
from .selection cimport Piece, make_piece


cdef enum:
    HULL_SEGMENTS = 16  # A wider range of moves is sampled at this many even strides.


cdef inline bint is_concave(
    const Battery* battery, quanta_t direction, quanta_t size
) noexcept nogil:
    """Whether added damage is surely concave in moves up to this size."""
    cdef bint extends = continues(battery, direction)
    cdef quanta_t span = battery.span * extends + size
    cdef quanta_t closing = battery.closing_span if extends else battery.span
    return (
        (span <= closing) & (not has_cells(battery.spec))
        & ((battery.spec.loss == 0) | (direction < 0))
        & (span * battery.spec.inverse_capacity <= battery.spec.curve.concave_depth)
    )


cdef inline Py_ssize_t lower_hull(
    const double* costs, Py_ssize_t last, quanta_t stride, quanta_t width, Py_ssize_t owner,
    Piece* pieces,
) noexcept nogil:
    """Write the edges of the lower convex hull of costs[0..last], and return how many."""
    cdef double rise[HULL_SEGMENTS + 1]
    cdef double run[HULL_SEGMENTS + 1]
    cdef double new_rise, new_run
    cdef Py_ssize_t k, edges = 0
    for k in range(last):
        new_rise = costs[k + 1] - costs[k]
        new_run = min(stride, width - k * stride)
        while edges > 0 and rise[edges - 1] * new_run >= new_rise * run[edges - 1]:
            edges -= 1
            new_rise += rise[edges]
            new_run += run[edges]
        rise[edges], run[edges] = new_rise, new_run
        edges += 1
    for k in range(edges):
        pieces[k] = make_piece(rise[k] / run[k], <quanta_t>run[k], owner)
    return edges
