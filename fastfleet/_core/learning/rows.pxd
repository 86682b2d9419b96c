# What `Regulation-v1`'s environments and `as_policy` share, so that an agent moves alike in both.

from libc.stdint cimport int32_t, int64_t

from ..fleet.fleet cimport Fleet
from ..fleet.state cimport FleetState
from ..kernels.agents cimport Agents
from ..memory cimport Arena


cdef class Rows:
    cdef Arena arena
    cdef Agents agents
    cdef object kinds
    # For each copy, to be set before `observe` or `split`:
    cdef double* asked
    cdef double* basepoint
    # Under a timetable: what `agents` points to.
    cdef int64_t* stored
    cdef int32_t* steps_to_leave

    cdef int check_fits(self, FleetState state) except -1
    cdef void note_presence(self, const Fleet* fleet) noexcept nogil
    # The rows of every copy, in a new array.
    cdef observe(self, FleetState state)
    # Writes to the state's `moves`, and what each copy then serves.
    cdef int split(self, FleetState state, actions, double* served) except -1
    # Takes a shortfall's penalty off the rewards of copy k's batteries, as each fell short of its
    # own power, or else equally.
    cdef void blame(
        self, const Fleet* fleet, Py_ssize_t k, const int64_t* moves, double penalty,
        double* rewards,
    ) noexcept nogil
