# The step loop. Simulation and training both run through it: a learner is a Dispatcher.

from libc.stdint cimport int64_t

from .dispatcher cimport Dispatcher
from .random cimport Random
from .state cimport FleetState
from .types cimport quanta_t


cdef class Engine:
    cdef readonly FleetState state
    cdef Dispatcher dispatcher
    cdef Random random
    cdef object action  # The array behind `moves`.
    cdef quanta_t* moves
    cdef bint busy

    cdef int enter(self) except -1
    cdef int prepare(self, Py_ssize_t steps) except -1
    cdef Py_ssize_t advance(
        self, const quanta_t* requests, Py_ssize_t steps, int64_t* soc_rows, int64_t* move_rows
    ) except -1 nogil


cdef quanta_t read_request(request) except? -1
cdef int read_moves(given, Py_ssize_t count, quanta_t* moves) except -1
