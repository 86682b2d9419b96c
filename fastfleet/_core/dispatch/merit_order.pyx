"""`tuned` and `marginal` for large fleets: merit.pyx's order, priced and filled in lanes."""

cimport cython
from libc.math cimport log

from ..fleet.columns cimport padded
from ..fleet.dispatcher cimport Dispatcher
from ..fleet.fleet cimport sum_of_parts
from ..fleet.parts cimport Part, share_pass
from ..kernels.vector cimport OLDER_RANGES, TERMS, Coefficients, Demand, Offers
from ..memory cimport address
from ..random cimport Random
from ..types cimport magnitude, quanta_t
from ..wear.battery cimport Spec, has_cells, stress
from ..wear.ledger cimport Ledger
from ..wear.stress cimport POWER, XU
from .offers cimport Hint, fill_surely
from .selection cimport Piece, fill_cheapest, make_piece

import numpy as np

# A battery that takes more steps than this to fill adds too little in one for single precision.
cdef quanta_t MOST_STEPS = 1 << 14
# Over a move of at most this share of the capacity, xu is concave or all but straight.
cdef double LONGEST_CHORD = 1.0 / 32

cdef Coefficients example_terms
cdef Traits example_traits
TERM_NAMES = np.asarray(<Coefficients[:1]>&example_terms).dtype.names
TRAITS = np.asarray(<Traits[:1]>&example_traits).dtype


cdef const Traits* traits_in(traits, Py_ssize_t count) except NULL:
    return <Traits*>address(traits.view(np.float64), np.float64, count * sizeof(Traits) // 8)


def prices_fit_lanes(Blueprint blueprint not None):
    cdef const Spec* spec
    cdef Py_ssize_t i
    for i in range(blueprint.count):
        spec = &blueprint.specs[i]
        if has_cells(spec) or spec.curve.kind > POWER or (
            0 < MOST_STEPS * min(spec.charge, spec.discharge) < spec.capacity
        ):
            return False
    return blueprint.fits_lanes


def chords_fit_lanes(Blueprint blueprint not None):
    """Whether one price, for its whole move, stands for each battery's convex hull."""
    cdef const Spec* spec
    cdef Py_ssize_t i
    for i in range(blueprint.count):
        spec = &blueprint.specs[i]
        longest = max(spec.charge, spec.discharge) * spec.inverse_capacity
        if spec.curve.kind != XU or longest > LONGEST_CHORD:
            return False
    return prices_fit_lanes(blueprint)


cdef float* floats_of(Arena arena, Py_ssize_t count) except NULL:
    return <float*>arena.take(padded(count), sizeof(float))


cdef int set_up_merits(Merits* merits, Arena arena, Blueprint blueprint, traits) except -1:
    cdef Py_ssize_t i, k, count = blueprint.count
    cdef const Traits* given = traits_in(traits, count)
    cdef float* columns[10]
    cdef bint all_xu = True
    cdef const Spec* spec
    for k in range(10):
        columns[k] = floats_of(arena, count)
    merits.damage_price, merits.dearness, merits.hours = columns[0], columns[1], columns[2]
    merits.size, merits.middle, merits.inverse_reach = columns[3], columns[4], columns[5]
    merits.share, merits.inverse_capacity = columns[6], columns[7]
    merits.exponent, merits.pole = columns[8], columns[9]
    for k in range(OLDER_RANGES):
        merits.range[k] = <level_t*>floats_of(arena, count)
        merits.stress[k] = floats_of(arena, count)
    merits.turns_seen = <level_t*>floats_of(arena, count)
    for i in range(count):
        spec = &blueprint.specs[i]
        merits.damage_price[i] = 0.5 * spec.curve.scale * given[i].damage_price
        merits.dearness[i], merits.hours[i] = given[i].dearness, given[i].hours
        merits.size[i], merits.share[i] = given[i].size, given[i].share
        merits.middle[i], merits.inverse_reach[i] = given[i].middle, given[i].inverse_reach
        merits.inverse_capacity[i] = spec.inverse_capacity
        merits.exponent[i], merits.pole[i] = spec.curve.exponent, spec.curve.pole
        all_xu &= spec.curve.kind == XU
    merits.near_square_root = log(2) * (blueprint.specs[0].curve.exponent - 0.5) if all_xu else 0
    return 0


cdef void note_turns(
    const Merits* merits, const Fleet* fleet, const level_t* listed, Py_ssize_t count
) noexcept nogil:
    cdef const Ledger* ledger
    cdef Py_ssize_t j, i, k, upper
    cdef level_t span
    cdef double inverse_scale
    for j in range(count):
        i = listed[j]
        ledger, inverse_scale = &fleet.ledgers[i], 1 / fleet.specs[i].curve.scale
        merits.turns_seen[i] = fleet.now.turns[i]
        for k in range(OLDER_RANGES):
            upper = max(ledger.depth - 1 - k, 0)
            span = magnitude(ledger.stack[upper] - ledger.stack[max(upper - 1, 0)])
            merits.range[k][i] = span
            merits.stress[k][i] = stress(&fleet.specs[i], span) * inverse_scale


cdef struct Pricing:
    const Fleet* fleet
    const Merits* merits
    const Offers* offers
    Demand demand


cdef void review_part(void* context, int index) noexcept nogil:
    cdef const Pricing* job = <Pricing*>context
    cdef Part* part = &job.fleet.parts[index]
    cdef Py_ssize_t turned = job.fleet.kernels.find_turned(
        &job.fleet.now, job.merits, part.first, part.last, 1 if job.demand.served > 0 else -1,
        &part.sum, part.listed,
    )
    note_turns(job.merits, job.fleet, part.listed, turned)


cdef void price_part(void* context, int index) noexcept nogil:
    cdef const Pricing* job = <Pricing*>context
    cdef const Part* part = &job.fleet.parts[index]
    job.fleet.kernels.offer_prices(
        &job.fleet.limits, &job.fleet.now, job.merits, job.offers, &job.demand, part.first,
        part.last,
    )


@cython.final
cdef class MeritOrder(Dispatcher):
    """Without coefficients, the price is the wear of this step alone."""

    cdef Merits merits
    cdef Offers offers
    cdef Hint hints[2]
    cdef Piece* pieces
    cdef double middle, inverse_reach  # These map the fleet's usable energy onto [-1, 1].

    def __cinit__(self, Blueprint blueprint, coefficients, traits, double run_steps):
        cdef float* own = floats_of(self.arena, TERMS)
        cdef Py_ssize_t k
        if not prices_fit_lanes(blueprint):
            raise ValueError("this fleet cannot be priced in lanes")
        set_up_merits(&self.merits, self.arena, blueprint, traits)
        if coefficients is not None:
            for k in range(TERMS):
                own[k] = coefficients[k]
            self.merits.coefficients, self.merits.run_steps = own, run_steps
        self.middle = traits["middle"].sum()
        self.inverse_reach = traits["inverse_reach"][0] * traits["share"][0]
        self.offers.start = floats_of(self.arena, self.count)
        self.offers.room = <level_t*>floats_of(self.arena, self.count)
        self.pieces = <Piece*>self.arena.take(self.count, sizeof(Piece), False)
        self.step_nanoseconds /= 5

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        cdef quanta_t direction = 1 if served > 0 else -1, need = magnitude(served)
        cdef Py_ssize_t k, i, offered = 0
        cdef double top, price
        cdef int part
        cdef Pricing job
        if need == 0 or moves != fleet.lane_moves:
            if need != 0:
                with gil:
                    raise ValueError("a merit order in lanes needs the engine's own row of moves")
            for i in range(fleet.count):
                moves[i] = 0
            return 0
        job.fleet, job.merits, job.offers = fleet, &self.merits, &self.offers
        job.demand.served = served
        job.demand.power = fleet.total.high if served > 0 else -fleet.total.low
        job.demand.full = (fleet.total.stored - self.middle) * self.inverse_reach
        share_pass(fleet.team, review_part, &job)
        job.demand.going_on = sum_of_parts(fleet)
        share_pass(fleet.team, price_part, &job)
        need = fill_surely(
            fleet, &self.offers, &self.hints[direction > 0], need,
            job.demand.power * (8 + fleet.count // 128) // fleet.count, direction, moves, &top,
        )
        for part in range(fleet.team.parts):
            for k in range(fleet.parts[part].found):
                i = fleet.parts[part].listed[k]
                price = self.offers.start[i] + 0.0  # So that -0 and 0 rank alike.
                self.pieces[offered] = make_piece(price, self.offers.room[i], i)
                offered += 1
        fill_cheapest(self.pieces, offered, need, direction, moves)
        return 0
