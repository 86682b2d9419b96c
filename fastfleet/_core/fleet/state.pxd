from ..memory cimport Arena
from ..types cimport level_t
from ..wear.ledger cimport Ledger
from .blueprint cimport Blueprint
from .fleet cimport Fleet


cdef class FleetState:
    # Owns a running fleet's memory.
    cdef Fleet fleet
    cdef Blueprint blueprint
    cdef Arena arena
    cdef level_t* moves  # A padded row, for the next action.
    cdef bint restored   # Its histograms may not have come from these very batteries.
    cdef public double reward_offset  # The reward that a snapshot's totals do not account for.

    cpdef void keep_wear_alone(self) noexcept
    cdef void book_every_step(self) noexcept
    cdef void* column(self, size_t item_size) except NULL
    cdef int add_ageing(self) except -1
    cdef int add_heat(self, given) except -1
    cdef int hold_copies(self, Py_ssize_t copies) except -1
    cdef int divide(self, int parts) except -1
    cdef void restart(self) noexcept nogil
    cdef void restart_battery(self, Py_ssize_t i) noexcept nogil
    cdef int make_room(self) except -1
    cdef int grow_stack(self, Py_ssize_t i, Py_ssize_t room) except -1
    cdef Py_ssize_t bins_in_use(self, Py_ssize_t i) noexcept nogil
    cdef double battery_cost(self, Py_ssize_t i, bint exact) noexcept nogil
