# The feasible action of least summed cost: `greedy` and `marginal`.
#
# Battery i moves by moves[i] + direction * k for some k in 0..widths[i], and the k add up
# to `need`. The solvers start from that form and add their k to `moves`.

from .dispatcher cimport Dispatcher
from .rewards cimport RewardKind
from .selection cimport Piece
from .state cimport Fleet
from .types cimport quanta_t
from .vector cimport Kernels


cdef enum:
    EXACT_BATTERIES = 32  # Past either limit, a step is solved on convex hulls.
    EXACT_WORK = 65536
    HULL_SEGMENTS = 16    # A wider range of moves is sampled at this many even strides.


cdef struct Crossing:  # A pair's best split in closed form; see draw_crossing.
    double offset, share


cdef class Cheapest(Dispatcher):
    cdef RewardKind kind
    cdef bint tries_exact, has_crossing
    cdef Crossing crossing
    cdef const Kernels* kernels
    cdef quanta_t direction
    cdef quanta_t* widths
    cdef double* costs
    cdef double* table
    cdef Piece* pieces

    cdef quanta_t frame(self, const Fleet* fleet, quanta_t served, quanta_t* moves) noexcept nogil
    cdef void solve_pair(self, const Fleet* fleet, quanta_t need, quanta_t* moves) noexcept nogil
    cdef bint solve_exactly(self, const Fleet* fleet, quanta_t need, quanta_t* moves) noexcept nogil
    cdef void solve_on_hulls(
        self, const Fleet* fleet, quanta_t need, quanta_t* moves
    ) noexcept nogil
