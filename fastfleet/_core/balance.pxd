# State-of-charge balancing, as water-filling.

from .dispatcher cimport Dispatcher
from .selection cimport Piece
from .types cimport quanta_t


cdef class Balance(Dispatcher):
    # For each battery, counted in the direction of the request:
    cdef double* capacity
    cdef double* filled
    cdef double* room
    cdef Piece* pieces

    cdef quanta_t quanta_under(self, double level) noexcept nogil
    cdef void narrow(self, quanta_t need, quanta_t total, double* bracket) noexcept nogil
