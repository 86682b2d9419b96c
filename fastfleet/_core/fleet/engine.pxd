# The step loop. Simulation and training both run through it: a learner is a Dispatcher.

cimport cython
from libc.stdint cimport int64_t

from ..random cimport Random
from ..types cimport level_t, quanta_t
from .dispatcher cimport Dispatcher
from .fleet cimport Fleet
from .state cimport FleetState


cdef struct Rows:  # Where the next step is written down. The first two, or the others, may be NULL.
    int64_t* soc
    int64_t* moves
    int64_t* served      # These two include any forced charging.
    int64_t* basepoints
    int64_t* requests    # At the offer of their time. It may be NULL alone.


@cython.final
cdef class Engine:
    cdef readonly FleetState state
    cdef Dispatcher dispatcher
    cdef Random random
    cdef level_t* moves
    cdef bint busy
    cdef public bint scales  # Its requests are at the full offer, and a timetable scales them.

    cpdef int check_idle(self) except -1
    cdef int enter(self) except -1
    cdef int prepare(self, Py_ssize_t steps) except -1
    cdef Py_ssize_t advance(
        self, const quanta_t* requests, Py_ssize_t steps, Rows* rows, bint last
    ) except -1 nogil
    cdef inline quanta_t scaled(self, quanta_t request) noexcept nogil
    cdef inline int choose(
        self, const Fleet* fleet, quanta_t request, quanta_t served, bint always_ask
    ) except -1 nogil


# Apply feasible `moves`, and the timetable if there is one. `rewarded` works out `last_reward`.
cdef void take_step(
    Fleet* fleet, quanta_t request, quanta_t served, level_t* moves, bint rewarded, Rows* rows
) noexcept nogil
cdef quanta_t read_request(request) except? -1
# Both refuse a move that is out of its bounds.
cdef int read_moves(given, const Fleet* fleet, level_t* moves) except -1
cdef int narrow_moves(const int64_t* given, const Fleet* fleet, level_t* moves) except -1 nogil
