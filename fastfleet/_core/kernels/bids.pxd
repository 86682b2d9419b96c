# An auction's data; bids.h says what each field holds.

from libc.stdint cimport int32_t, int64_t


cdef extern from "bids.h" nogil:
    enum: BIDDER_FIELDS

    ctypedef struct Bidder:
        float slow[7]
        float fast[7]
        float by_mean[4]
        float mean_fade, slow_ahead, fast_ahead, inverse_capacity, slope_by_rise
        float idle, price, slope, turn, middle, inverse_reach
        float centre, pull, follow, barrier, calendar, basepoint

    ctypedef struct Bids:
        float* entry
        float* price
        float* inverse_slope
        int32_t* most
        int passes
        bint wide

    ctypedef struct Bidding:
        const float* bidders
        const float* extra_idle
        const float* extra_price
        bint myopic, by_mean
        Bids bids

    ctypedef struct Call:
        int32_t direction[16]
        float fleet_level[16]
        float basepoint[16]

    ctypedef struct PriceRange:
        float lowest[16]
        float highest[16]

    ctypedef struct Bracket:
        float near, far

    ctypedef int64_t (*BidCounter)(void* context, float price) noexcept nogil
