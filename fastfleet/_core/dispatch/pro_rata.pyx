"""Shares by power. Each quantum goes to the battery that uses the least share of its power,
judged half-way through that quantum, so what one cannot take is shared among the others."""

from libc.math cimport fabs

from ..fleet.blueprint cimport Blueprint
from ..fleet.columns cimport padded
from ..fleet.dispatcher cimport Dispatcher
from ..fleet.fleet cimport Fleet
from ..fleet.parts cimport Part, share_pass
from ..kernels.vector cimport Offers
from ..random cimport Random
from ..types cimport level_t, magnitude, quanta_t
from .offers cimport Hint, fill_surely
from .ramps cimport Ramp, few_quanta, fill_ramps, taken_under
from .selection cimport Piece


cdef struct Side:  # The fleet, in the request's direction.
    const Part* parts
    const level_t* power  # Read at each step, since an event may change it.
    const level_t* bound
    level_t direction
    float* slope
    level_t* room


cdef void offer_part(void* context, int index) noexcept nogil:
    cdef Side side = (<Side*>context)[0]
    cdef Py_ssize_t i, first = side.parts[index].first, last = side.parts[index].last
    for i in range(first, last):
        side.slope[i] = side.power[i]
        side.room[i] = side.bound[i] * side.direction


cdef inline Ramp ramp_of(const Side* side, Py_ssize_t i) noexcept nogil:
    return Ramp(max(side.power[i], 1), 0, side.bound[i] * side.direction, i)


cdef class ProRata(Dispatcher):
    cdef Offers offers
    cdef float* slopes
    cdef Ramp* ramps
    cdef Piece* pieces

    def __cinit__(self, Blueprint blueprint):
        cdef Py_ssize_t i, count = padded(self.count)
        self.ramps = <Ramp*>self.arena.take(self.count, sizeof(Ramp), False)
        self.pieces = <Piece*>self.arena.take(2 * few_quanta(self.count), sizeof(Piece), False)
        self.slopes = <float*>self.arena.take(count, sizeof(float))
        self.offers.slope = self.slopes
        self.offers.start = <float*>self.arena.take(count, sizeof(float))
        self.offers.room = <level_t*>self.arena.take(count, sizeof(level_t))
        for i in range(count):
            self.offers.start[i] = -0.5
        if blueprint.fits_lanes:
            self.step_nanoseconds /= 10

    cdef Py_ssize_t fill_in_lanes(
        self, const Fleet* fleet, Side* side, quanta_t* need, level_t* moves
    ) noexcept nogil:
        """Place most of the need, and return how many ramps are left to share the rest."""
        cdef double top, room = fleet.total.high if side.direction > 0 else -fleet.total.low
        cdef Hint hint = Hint(need[0] / room, room)  # Right, if none is nearly full or empty.
        cdef quanta_t few = 6 + min(fleet.count // 256, 100)  # One thread ranks these alone.
        cdef Py_ssize_t k, count = 0
        cdef Ramp* ramp
        cdef int part
        share_pass(fleet.team, offer_part, side)
        need[0] = fill_surely(fleet, &self.offers, &hint, need[0], few, side.direction, moves, &top)
        for part in range(fleet.team.parts):
            for k in range(fleet.parts[part].found):
                ramp = &self.ramps[count]
                ramp[0] = ramp_of(side, fleet.parts[part].listed[k])
                ramp.room = taken_under(ramp, top + 1e-6 * (1 + fabs(top)))
                ramp.filled = magnitude(moves[ramp.owner])
                ramp.room = max(ramp.room - ramp.filled, 0)
                count += 1
        return count

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        cdef quanta_t need = magnitude(served)
        cdef Py_ssize_t i, count = fleet.count
        cdef Side side = Side(
            fleet.parts, fleet.limits.charge, fleet.now.high, 1, self.slopes, self.offers.room
        )
        if served < 0:
            side.power, side.bound, side.direction = fleet.limits.discharge, fleet.now.low, -1
        if moves == fleet.lane_moves and need > 0:
            count = self.fill_in_lanes(fleet, &side, &need, moves)
        else:
            for i in range(count):
                moves[i] = 0
                self.ramps[i] = ramp_of(&side, i)
                self.ramps[i].room = min(self.ramps[i].room, <double>need)
        if need > 0:
            fill_ramps(self.ramps, count, need, side.direction, self.pieces, moves)
        return 0
