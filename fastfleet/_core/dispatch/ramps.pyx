"""Finds the level to which some ramps fill."""

from libc.math cimport INFINITY

from ..types cimport check_bounds
from .selection cimport fill_cheapest, make_piece

cdef enum:
    FEW_RAMPS = 16

# Far above rounding error, and far below the gap between two quanta of one battery.
cdef double MARGIN = 1e-13


cdef inline double price_of(const Ramp* ramp, double k) noexcept nogil:
    return (ramp.filled + k + 0.5) / ramp.slope


cdef inline double smooth_level(const Ramp* ramps, Py_ssize_t count, double need) noexcept nogil:
    """The level if quanta could be split. Each round levels the ramps that are still free, and
    then fixes those past one of their ends, on the side where they are past it by more."""
    cdef double free[FEW_RAMPS]
    cdef double quanta[FEW_RAMPS]
    cdef double level = 0, slopes, filled, excess, fixed
    cdef Py_ssize_t i, _round
    for i in range(count):
        free[i] = 1
    for _round in range(count):
        slopes = filled = excess = 0
        for i in range(count):
            slopes += free[i] * ramps[i].slope
            filled += free[i] * ramps[i].filled
        if slopes == 0:
            break
        level = (filled + need) / slopes
        for i in range(count):
            quanta[i] = free[i] * (level * ramps[i].slope - ramps[i].filled)
            excess += quanta[i] - clamped(quanta[i], ramps[i].room)
        if -1 < excess < 1:
            break
        for i in range(count):
            fixed = quanta[i] > ramps[i].room if excess > 0 else quanta[i] < 0
            need -= fixed * ramps[i].room * (excess > 0)
            free[i] -= fixed
    return level


cdef inline bint fill_few(
    const Ramp* ramps, Py_ssize_t count, quanta_t need, quanta_t direction, level_t* moves
) noexcept nogil:
    """Round the smooth level, and add or take back the few quanta that this is off by. Return
    False if a quantum's price is too near that level to tell its side."""
    cdef double level = smooth_level(ramps, count, need) + 0.123456789e-10, price, best
    cdef quanta_t taken[FEW_RAMPS]
    cdef quanta_t doubts = 0
    cdef Py_ssize_t i, chosen = 0
    for i in range(count):
        taken[i] = taken_under(&ramps[i], level - MARGIN)
        doubts += taken_under(&ramps[i], level + MARGIN) - taken[i]
        need -= taken[i]
    if doubts or not -count <= need <= count:
        return False
    while need > 0:
        best = INFINITY
        for i in range(count):
            price = price_of(&ramps[i], taken[i]) if taken[i] < ramps[i].room else INFINITY
            chosen, best = i if price < best else chosen, min(best, price)
        taken[chosen] += 1
        need -= 1
    while need < 0:
        best = -INFINITY
        for i in range(count):
            price = price_of(&ramps[i], taken[i] - 1) if taken[i] > 0 else -INFINITY
            chosen, best = i if price >= best else chosen, max(best, price)
        taken[chosen] -= 1
        need += 1
    for i in range(count):
        moves[ramps[i].owner] += direction * taken[i]
    return True


cdef inline void narrow(
    const Ramp* ramps, Py_ssize_t count, quanta_t need, double* bracket
) noexcept nogil:
    """Close a bracket round the final level until few quanta lie inside it."""
    cdef quanta_t under, under_bottom = 0, under_top = 0
    cdef double share, aim, inverse, slack = 0.25 * few_quanta(count)
    cdef Py_ssize_t i
    cdef int attempt = 0
    bracket[0], bracket[1] = INFINITY, -INFINITY
    for i in range(count):
        under_top += <quanta_t>ramps[i].room
        inverse = 1 / ramps[i].slope
        bracket[0] = min(bracket[0], ramps[i].filled * inverse)
        bracket[1] = max(bracket[1], (ramps[i].filled + ramps[i].room) * inverse)
    while under_top - under_bottom > few_quanta(count):
        # Aim a little past the need, toward the end that is farther off, to move that end.
        aim = need + (slack if under_top - need > need - under_bottom else -slack)
        share = (aim - under_bottom) / (under_top - under_bottom)
        attempt += 1
        if attempt % 3 == 0:  # Halving now and then bounds the worst case.
            share = 0.5
        share = bracket[0] + share * (bracket[1] - bracket[0])
        under = 0
        for i in range(count):
            under += taken_under(&ramps[i], share)
        if under < need:
            bracket[0], under_bottom = share, under
        else:
            bracket[1], under_top = share, under


cdef void fill_ramps(
    const Ramp* ramps, Py_ssize_t count, quanta_t need, quanta_t direction, Piece* pieces,
    level_t* moves,
) noexcept nogil:
    """The quanta inside the bracket are ranked one by one, so ties are exact."""
    cdef quanta_t sure, k
    cdef Py_ssize_t i, offered = 0
    cdef const Ramp* ramp
    cdef double bracket[2]
    if count <= <int>FEW_RAMPS and fill_few(ramps, count, need, direction, moves):
        return
    narrow(ramps, count, need, bracket)
    for i in range(count):
        ramp = &ramps[i]
        sure = taken_under(ramp, bracket[0] - MARGIN)
        moves[ramp.owner] += direction * sure
        need -= sure
        for k in range(sure, taken_under(ramp, bracket[1] + MARGIN)):
            check_bounds(offered < 2 * few_quanta(count))
            pieces[offered] = make_piece(price_of(ramp, k), 1, ramp.owner)
            offered += 1
    fill_cheapest(pieces, offered, need, direction, moves)


cdef void fill_last_quanta(
    const Ramp* ramps, Py_ssize_t count, quanta_t need, quanta_t direction, Piece* pieces,
    level_t* moves,
) noexcept nogil:
    cdef Py_ssize_t i, k, offered = 0
    cdef double room = 0
    for i in range(count):
        room += ramps[i].room
    if room > few_quanta(count):
        fill_ramps(ramps, count, need, direction, pieces, moves)
        return
    for i in range(count):
        for k in range(<Py_ssize_t>ramps[i].room):
            pieces[offered] = make_piece(price_of(&ramps[i], k), 1, ramps[i].owner)
            offered += 1
    fill_cheapest(pieces, offered, need, direction, moves)
