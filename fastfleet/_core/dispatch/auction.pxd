# An auction among batteries with cells; kernels/bids.h says what a bid is.

from ..fleet.blueprint cimport Blueprint
from ..fleet.dispatcher cimport Dispatcher
from ..fleet.fleet cimport Fleet
from ..kernels.bids cimport Bidding, Call, PriceRange
from ..kernels.vector cimport Kernels
from ..memory cimport Arena
from ..types cimport level_t, quanta_t


cdef struct Window:  # These map a fleet's usable energy onto levels from -1 to 1.
    double middle, inverse_reach


cdef class Auction(Dispatcher):
    cdef const Kernels* kernels
    cdef Bidding bidding
    cdef const float* sides[2]  # The bidders for discharging, and for charging.
    cdef Window window
    cdef PriceRange* ranges     # One for each thread.

    # Write a feasible action to `moves`, which must be padded.
    cdef void clear(self, const Fleet* fleet, quanta_t served, level_t* moves) noexcept nogil


# Make room for the bids of a fleet, or of copies of one with `batteries` each.
cdef int set_up_bidding(
    Bidding* bidding, Arena arena, Blueprint blueprint, Py_ssize_t batteries
) except -1
# An array of BIDDER, in the blocks that the lanes read.
cdef const float* blocks_of(Arena arena, bidders, Py_ssize_t count) except NULL
cdef Window window_of(Blueprint blueprint) noexcept


cdef inline void set_call(
    Call* call, Py_ssize_t lane, const Window* window, quanta_t asked, quanta_t stored,
    quanta_t basepoint,
) noexcept nogil:
    call.direction[lane] = 1 if asked > 0 else -1
    call.fleet_level[lane] = (stored - window.middle) * window.inverse_reach
    call.basepoint[lane] = basepoint
