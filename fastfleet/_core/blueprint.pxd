from .battery cimport Battery
from .memory cimport Arena
from .stress cimport Curve


cdef class Blueprint:
    # What never changes about a fleet. Any number of simulations share one, read-only.
    cdef Arena arena
    cdef readonly Py_ssize_t count
    cdef Battery* batteries  # As they start, without stacks.
    cdef Curve* curves

    cdef int set_curve(self, Curve* curve, description, Py_ssize_t largest) except -1
    cdef int add_tables(self, list kinds) except -1
    cdef const double* copied(self, values) except NULL
