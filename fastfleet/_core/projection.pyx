"""Projection onto the feasible set.

Over the reals, the nearest point shifts every desired move by one amount and clips it. Over
the integers it is the same, rounded, so the shift is bracketed until each battery has at most
a quantum or two in doubt, and those go to the batteries that they bring nearest.
"""

from .selection cimport fill_cheapest, make_piece


cdef inline quanta_t shifted(
    const Fleet* fleet, Py_ssize_t i, double desired, double shift
) noexcept nogil:
    cdef double above = desired + shift - fleet.low[i]
    cdef double span = fleet.high[i] - fleet.low[i]
    return fleet.low[i] + <quanta_t>(min(max(above, 0.0), span) + 0.5)


cdef void project(
    const Fleet* fleet, quanta_t served, const double* desired, Piece* pieces, quanta_t* moves
) noexcept nogil:
    cdef double middle, least = 0, most = 0
    cdef quanta_t total, move, need = served
    cdef Py_ssize_t i, offered = 0
    for i in range(fleet.count):
        least = min(least, fleet.low[i] - desired[i])
        most = max(most, fleet.high[i] - desired[i])
    while most - least > 1:
        middle, total = 0.5 * (least + most), 0
        for i in range(fleet.count):
            total += shifted(fleet, i, desired[i], middle)
        if total <= served:
            least = middle
        else:
            most = middle
    for i in range(fleet.count):
        moves[i] = shifted(fleet, i, desired[i], least)
        need -= moves[i]
        for move in range(moves[i], shifted(fleet, i, desired[i], most)):
            pieces[offered] = make_piece(move - desired[i], 1, i)
            offered += 1
    fill_cheapest(pieces, offered, need, 1, moves)
