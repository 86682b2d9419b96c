"""Runs many of `tuned`'s candidates on one small fleet at once, a candidate to a lane.

Their fleets make up one large one: battery i of run r is its battery i * runs + r.
"""

cimport cython

from ..dispatch.auction cimport Window, blocks_of, set_call, set_up_bidding, window_of
from ..dispatch.merit_order cimport note_turns, set_up_merits
from ..fleet.blueprint cimport Blueprint
from ..fleet.columns cimport WIDEST, padded
from ..fleet.fleet cimport Fleet
from ..fleet.presence cimport (
    add_duties, close_timed_step, move_by_timetable, offered, seen_charge, start_at
)
from ..fleet.service cimport (
    Charges, Recharge, Service, check_counters, close_step, start_service, stored_in
)
from ..fleet.state cimport FleetState
from ..fleet.transition cimport move_fleet
from ..kernels.bids cimport Bidding, Call, PriceRange
from ..kernels.vector cimport (
    MOST_BATCH_BATTERIES, TERMS, Kernels, Merits, active_kernels, kernels_dividing
)
from ..memory cimport Arena, address
from ..types cimport level_t, quanta_t

import numpy as np

MOST_BATTERIES = MOST_BATCH_BATTERIES
cdef quanta_t BEYOND_ANY_FLEET = 1 << 30


def lanes():
    return active_kernels().lanes


cdef class CandidateBatch:
    """`state` holds 8 or 16 copies of `one`. Each run has a target SoC for its recharging."""

    cdef Arena arena
    cdef readonly FleetState state
    cdef const Kernels* run_kernels  # For what has a run in each lane.
    cdef Py_ssize_t batteries, runs
    # For each run:
    cdef Recharge recharges[WIDEST]
    cdef Service services[WIDEST]
    cdef level_t asked[WIDEST]
    cdef level_t served[WIDEST]

    def __cinit__(self, Blueprint one not None, FleetState state not None, targets, *arguments):
        cdef Py_ssize_t r
        self.arena, self.state = Arena(), state
        self.batteries, self.runs = one.count, len(targets)
        if not (
            state.blueprint.fits_lanes and state.fleet.count == one.count * self.runs
            and self.runs in (WIDEST // 2, WIDEST) and one.count <= MOST_BATTERIES
        ):
            raise ValueError("these runs do not fit the lanes")
        self.run_kernels = kernels_dividing(self.runs)
        for r in range(self.runs):
            self.recharges[r] = one.recharge
            self.recharges[r].share = targets[r]
            self.recharges[r].target = one.stored_at(targets[r])
            self.services[r] = start_service(&self.recharges[r], self.charges(r))
        state.hold_copies(self.runs)
        self.seek(one.timetable.start)

    def seek(self, time):
        """Go to this time of the timetable, if there is one, with the SoCs as they are."""
        cdef Py_ssize_t r
        for r in range(self.runs if self.state.fleet.presence != NULL else 0):
            start_at(&self.state.fleet, r, time, &self.services[r], &self.recharges[r])

    @cython.final
    cdef inline Charges charges(self, Py_ssize_t r) noexcept nogil:
        return Charges(self.state.fleet.now.soc + r, self.batteries, self.runs)

    cdef void decide(self, const Fleet* fleet) noexcept nogil:
        """From `asked`, fill `served` and the state's moves. Here every battery rests."""

    @cython.final
    cdef void step(self, Fleet* fleet, quanta_t request) noexcept nogil:
        cdef Py_ssize_t r
        if fleet.presence != NULL:  # All the runs are at one time.
            request = offered(fleet, 0, request)
        for r in range(self.runs):
            self.asked[r] = min(
                max(request + self.services[r].basepoint, -BEYOND_ANY_FLEET), BEYOND_ANY_FLEET
            )
        self.decide(fleet)
        if fleet.presence != NULL:
            add_duties(fleet, self.state.moves)
            move_by_timetable(fleet, self.state.moves)
            for r in range(self.runs):
                close_timed_step(
                    fleet, r, &self.services[r], &self.recharges[r], request, self.served[r]
                )
            return
        move_fleet(fleet, self.state.moves)
        for r in range(self.runs):
            close_step(
                &self.services[r], &self.recharges[r], request, self.served[r], self.charges(r)
            )

    def run(self, signal):
        """It does not look for Ctrl-C, so give it at most 2^19 steps at a time."""
        cdef Py_ssize_t r, t = 0, steps = len(signal)
        cdef const quanta_t* requests = <quanta_t*>address(signal, np.int64, steps)
        cdef Fleet* fleet = &self.state.fleet
        for r in range(self.runs):
            check_counters(&self.services[r])
        while t < steps:
            self.state.make_room()
            with nogil:
                while t < steps and not fleet.total.cramped:
                    self.step(fleet, requests[t])
                    t += 1

    def unserved_fractions(self):
        return [
            <double>service.unserved / service.requested if service.requested else 0.0
            for service in self.services[:self.runs]
        ]


@cython.final
cdef class PriceBatch(CandidateBatch):
    """Merit orders. Each run has a row of `coefficients`, and `traits` are for all the copies."""

    cdef Merits merits

    def __cinit__(self, one, FleetState state, targets, coefficients, traits, double run_steps):
        cdef Py_ssize_t k, r, runs = self.runs
        cdef const double* given = <double*>address(coefficients, np.float64, TERMS * runs)
        cdef float* by_term = <float*>self.arena.take(TERMS * runs, sizeof(float))
        set_up_merits(&self.merits, self.arena, state.blueprint, traits)
        for k in range(TERMS):
            for r in range(runs):
                by_term[k * runs + r] = given[r * TERMS + k]
        self.merits.coefficients, self.merits.run_steps = by_term, run_steps

    cdef void decide(self, const Fleet* fleet) noexcept nogil:
        cdef level_t* listed = fleet.parts[0].listed
        cdef quanta_t unused
        cdef Py_ssize_t turned = fleet.kernels.find_turned(
            &fleet.now, &self.merits, 0, padded(fleet.count), 1, &unused, listed
        )
        note_turns(&self.merits, fleet, listed, turned)
        self.run_kernels.dispatch_runs(
            &fleet.limits, &fleet.now, &self.merits, self.batteries, self.runs, self.asked,
            self.served, self.state.moves,
        )


@cython.final
cdef class BidBatch(CandidateBatch):
    """Auctions. `bidders` is an array of BIDDER for all the copies."""

    cdef Bidding bidding
    cdef Window window

    def __cinit__(self, Blueprint one, FleetState state, targets, bidders):
        set_up_bidding(&self.bidding, self.arena, state.blueprint, one.count)
        self.bidding.bidders = blocks_of(self.arena, bidders, state.fleet.count)
        self.bidding.by_mean, self.window = bidders["by_mean"].any(), window_of(one)

    cdef void decide(self, const Fleet* fleet) noexcept nogil:
        cdef Call call
        cdef PriceRange prices
        cdef Py_ssize_t r, copy, lane
        cdef quanta_t stored
        for r in range(self.runs):
            stored = seen_charge(fleet, r) if fleet.presence else stored_in(self.charges(r))
            for copy in range(WIDEST // self.runs):
                lane = r + copy * self.runs
                set_call(
                    &call, lane, &self.window, self.asked[r], stored, self.services[r].basepoint
                )
        fleet.kernels.make_bids(
            &fleet.limits, &fleet.now, &self.bidding, &call, 0, padded(fleet.count), &prices
        )
        self.run_kernels.clear_runs(
            &self.bidding.bids, self.batteries, self.runs, &call, self.asked, &prices, self.served,
            self.state.moves,
        )
