"""Clears an auction at each step: `tuned` with cells, and `marginal` for a large fleet of them."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from ..fleet.columns cimport WIDEST, padded
from ..fleet.fleet cimport sum_of_parts
from ..fleet.parts cimport MOST_PARTS, Part, share_pass
from ..kernels.bids cimport BIDDER_FIELDS, BidCounter, Bidder, Bracket
from ..kernels.vector cimport kernels_dividing
from ..memory cimport address
from ..random cimport Random
from ..types cimport magnitude

import numpy as np

cdef Bidder example
BIDDER = np.asarray(<Bidder[:1]>&example).dtype


cdef int set_up_bidding(
    Bidding* bidding, Arena arena, Blueprint blueprint, Py_ssize_t batteries
) except -1:
    cdef Py_ssize_t count = padded(blueprint.count)
    if blueprint.limits.equipment == NULL:
        raise ValueError("an auction needs a fleet with cells")
    bidding.bids.entry = <float*>arena.take(count, sizeof(float))
    bidding.bids.price = <float*>arena.take(count, sizeof(float))
    bidding.bids.inverse_slope = <float*>arena.take(count, sizeof(float))
    bidding.bids.most = <level_t*>arena.take(count, sizeof(level_t))
    # A few bids leave few places to stop, and passes past these find no better one.
    bidding.bids.passes = min(4 + batteries // 2, 24)
    bidding.bids.wide = not blueprint.fits_lanes
    return 0


cdef const float* blocks_of(Arena arena, bidders, Py_ssize_t count) except NULL:
    cdef const float* given = <float*>address(
        bidders.view(np.float32), np.float32, count * BIDDER_FIELDS
    )
    cdef float* blocks = <float*>arena.take(padded(count), sizeof(Bidder))
    cdef float* lane
    cdef Py_ssize_t i, k
    for i in range(count):
        lane = blocks + i // WIDEST * WIDEST * BIDDER_FIELDS + i % WIDEST
        for k in range(BIDDER_FIELDS):
            lane[k * WIDEST] = given[i * BIDDER_FIELDS + k]
    return blocks


cdef Window window_of(Blueprint blueprint) noexcept:
    cdef double middle = 0, width = 0
    cdef Py_ssize_t i
    for i in range(blueprint.count):
        middle += 0.5 * blueprint.specs[i].floor + 0.5 * blueprint.specs[i].ceiling
        width += max(blueprint.specs[i].ceiling - blueprint.specs[i].floor, 1)
    return Window(middle, 2 / width)


cdef struct Round:  # One step's auction, as its threads see it.
    const Fleet* fleet
    const Kernels* kernels
    const Bidding* bidding
    Call call
    PriceRange* ranges
    float price     # The common price that is being tried,
    level_t* moves  # and where the moves at it go, or NULL.


cdef void bid_part(void* context, int index) noexcept nogil:
    cdef const Round* now = <Round*>context
    cdef const Part* part = &now.fleet.parts[index]
    now.kernels.make_bids(
        &now.fleet.limits, &now.fleet.now, now.bidding, &now.call, part.first,
        min(part.last, now.fleet.count), &now.ranges[index],
    )


cdef void count_part(void* context, int index) noexcept nogil:
    cdef const Round* now = <Round*>context
    cdef Part* part = &now.fleet.parts[index]
    part.sum = now.kernels.quanta_bid(
        &now.bidding.bids, part.first, min(part.last, now.fleet.count), now.price,
        now.call.direction[0], now.moves,
    )


cdef int64_t count_bids(void* context, float price) noexcept nogil:
    cdef Round* now = <Round*>context
    now.price = price
    share_pass(now.fleet.team, count_part, now)
    return sum_of_parts(now.fleet)


cdef class Auction(Dispatcher):
    """`discharging` and `charging` are arrays of BIDDER, and may be the same one."""

    def __cinit__(self, Blueprint blueprint, discharging, charging, bint myopic):
        set_up_bidding(&self.bidding, self.arena, blueprint, self.count)
        self.sides[0] = self.sides[1] = blocks_of(self.arena, discharging, self.count)
        if charging is not discharging:
            self.sides[1] = blocks_of(self.arena, charging, self.count)
        self.bidding.myopic, self.bidding.by_mean = myopic, charging["by_mean"].any()
        self.window = window_of(blueprint)
        # Each pass waits for the last, and across fewer lanes that is a shorter wait.
        self.kernels = kernels_dividing(WIDEST // 2 if self.count <= WIDEST // 2 else WIDEST)
        self.ranges = <PriceRange*>self.arena.take(MOST_PARTS, sizeof(PriceRange))

    cdef void clear(self, const Fleet* fleet, quanta_t served, level_t* moves) noexcept nogil:
        cdef Round now
        cdef PriceRange* prices = self.ranges
        cdef int lane, part
        self.bidding.bidders = self.sides[served > 0]
        now.fleet, now.kernels, now.bidding = fleet, self.kernels, &self.bidding
        now.ranges, now.moves = prices, NULL
        for lane in range(WIDEST):
            set_call(
                &now.call, lane, &self.window, served, fleet.total.stored, fleet.service.basepoint
            )
        share_pass(fleet.team, bid_part, &now)
        for part in range(1, fleet.team.parts):
            for lane in range(WIDEST):
                prices.lowest[lane] = min(prices.lowest[lane], prices[part].lowest[lane])
                prices.highest[lane] = max(prices.highest[lane], prices[part].highest[lane])

        cdef BidCounter counter = NULL
        if fleet.team.parts > 1 or self.bidding.bids.wide:
            counter = count_bids
        cdef Bracket bracket = self.kernels.find_price(
            &self.bidding.bids, fleet.count, magnitude(served),
            fleet.total.high if served > 0 else -fleet.total.low, prices, counter, &now,
        )
        now.moves = moves
        cdef quanta_t missing = magnitude(served) - count_bids(&now, bracket.near)
        self.kernels.settle_bids(
            &self.bidding.bids, bracket.far, missing, now.call.direction[0], moves
        )

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        if served == 0:
            memset(moves, 0, fleet.count * sizeof(level_t))
        else:
            self.clear(fleet, served, moves)
        return 0
