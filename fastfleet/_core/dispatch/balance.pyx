"""Each quantum goes to the battery that is least full (or, discharging, least empty)."""

from libc.math cimport expm1, log

from ..fleet.blueprint cimport Blueprint
from ..fleet.columns cimport padded
from ..fleet.parts cimport Part, share_pass
from ..random cimport Random
from ..types cimport magnitude
from ..wear.battery cimport Spec
from ..wear.cell cimport LOSS_UNIT
from ..wear.rewards cimport proxy_exponent
from .offers cimport fill_surely
from .ramps cimport few_quanta, fill_last_quanta, fill_ramps, taken_under

cdef double FARTHEST_LEVEL = 30


cdef struct Offering:
    const Fleet* fleet
    const Offers* offers
    const float* base
    double origin
    level_t direction


cdef void offer_part(void* context, int index) noexcept nogil:
    cdef const Offering* job = <Offering*>context
    cdef const Part* part = &job.fleet.parts[index]
    job.fleet.kernels.offer_ramps(
        &job.fleet.limits, &job.fleet.now, job.offers, job.base, job.origin, part.first,
        part.last, job.direction,
    )


cdef class Balance(Dispatcher):
    def __cinit__(self, Blueprint blueprint):
        cdef Py_ssize_t i, count = padded(self.count)
        self.ramps = <Ramp*>self.arena.take(self.count, sizeof(Ramp), False)
        self.pieces = <Piece*>self.arena.take(2 * few_quanta(self.count), sizeof(Piece), False)
        self.offers.start = <float*>self.arena.take(count, sizeof(float))
        self.offers.room = <level_t*>self.arena.take(count, sizeof(level_t))
        cdef float* slopes = <float*>self.arena.take(count, sizeof(float))
        cdef float fastest
        self.offers.slope = slopes
        self.hints[0].level = 1
        for i in range(self.count):
            slopes[i] = blueprint.specs[i].capacity
            self.total_capacity += blueprint.specs[i].capacity
            fastest = max(blueprint.specs[i].charge, blueprint.specs[i].discharge, 1)
            self.offers.steepest = max(self.offers.steepest, fastest / slopes[i])
        if blueprint.fits_lanes:
            self.step_nanoseconds /= 10

    cdef Ramp ramp_of(self, const Fleet* fleet, Py_ssize_t i, quanta_t direction) noexcept nogil:
        cdef Ramp ramp
        ramp.owner, ramp.room = i, fleet.now.high[i] if direction > 0 else -fleet.now.low[i]
        ramp.slope = fleet.limits.capacity[i]
        if self.bases[0] == NULL:
            ramp.filled = fleet.now.soc[i] if direction > 0 else ramp.slope - fleet.now.soc[i]
        else:
            ramp.filled = self.bases[direction > 0][i]
            ramp.filled += fleet.now.span[i] * (fleet.now.heading[i] == direction)
        return ramp

    cdef Py_ssize_t fill_in_lanes(
        self, const Fleet* fleet, quanta_t* need, quanta_t direction, level_t* moves
    ) noexcept nogil:
        """Place most of the need, and return how many ramps are left to share the rest."""
        cdef Py_ssize_t k, count = 0
        cdef Hint* hint = &self.hints[direction > 0]
        cdef const float* base = self.bases[direction > 0]
        cdef double top, drift = 0
        cdef quanta_t few = 9 + min(fleet.count // 256, 100)  # One thread ranks these alone.
        cdef Ramp* ramp
        cdef int part
        if base == NULL:  # The level follows the fleet's own fullness.
            drift = (direction * fleet.total.stored + need[0]) / self.total_capacity
        cdef Offering job = Offering(fleet, &self.offers, base, hint.level + drift, direction)
        share_pass(fleet.team, offer_part, &job)
        hint.level = 0
        need[0] = fill_surely(fleet, &self.offers, hint, need[0], few, direction, moves, &top)
        hint.level += job.origin - drift
        hint.level = min(max(hint.level, -2 * FARTHEST_LEVEL), 2 * FARTHEST_LEVEL)
        for part in range(fleet.team.parts):
            for k in range(fleet.parts[part].found):
                ramp = &self.ramps[count]
                ramp[0] = Balance.ramp_of(self, fleet, fleet.parts[part].listed[k], direction)
                ramp.room = taken_under(ramp, job.origin + top + 1e-12)
                ramp.filled += magnitude(moves[ramp.owner])
                ramp.room = max(ramp.room - magnitude(moves[ramp.owner]), 0)
                count += 1
        return count

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        cdef quanta_t direction = 1 if served > 0 else -1, need = magnitude(served)
        cdef Py_ssize_t i, count = fleet.count
        if moves == fleet.lane_moves and need > 0:
            count = self.fill_in_lanes(fleet, &need, direction, moves)
            fill_last_quanta(self.ramps, count, need, direction, self.pieces, moves)
            return 0
        for i in range(count):
            moves[i] = 0
        if need > 0:
            for i in range(count):
                self.ramps[i] = Balance.ramp_of(self, fleet, i, direction)
                self.ramps[i].room = min(self.ramps[i].room, <double>need)
            fill_ramps(self.ramps, count, need, direction, self.pieces, moves)
        return 0


cdef class ProxyBalance(Balance):
    """`greedy` under `proxy`. Each quantum costs a fixed factor more than the one before, so the
    logarithms of the costs lie on a ramp. A loss makes a charge's quanta cheaper alike."""

    def __cinit__(self, Blueprint blueprint):
        cdef Py_ssize_t i, count = padded(self.count)
        cdef double kept, level, usual = 0
        cdef const Spec* spec
        cdef int charging
        for i in range(self.count):
            usual += blueprint.specs[i].weight / blueprint.specs[i].capacity / self.count
        for charging in range(2):
            self.bases[charging] = <float*>self.arena.take(count, sizeof(float))
            self.hints[charging].level = 0
            for i in range(self.count):
                spec = &blueprint.specs[i]
                kept = 1 - charging * spec.loss / <double>LOSS_UNIT
                level = spec.weight * kept * expm1(proxy_exponent(spec.inverse_capacity))
                level = log(level / usual) / proxy_exponent(1) if level > 0 else -FARTHEST_LEVEL
                level = min(max(level, -FARTHEST_LEVEL), FARTHEST_LEVEL)
                self.bases[charging][i] = level * spec.capacity - 0.5
