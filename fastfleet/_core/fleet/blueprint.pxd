from libc.stdint cimport int64_t

from ..memory cimport Arena
from ..types cimport level_t
from ..wear.battery cimport Spec
from ..wear.stress cimport Curve
from .cell_models cimport CellModel
from .columns cimport Equipment, Limits
from .service cimport Recharge
from .timetable cimport Timetable


cdef class Blueprint:
    # What never changes about a fleet. Any number of simulations share one, read-only.
    cdef Arena arena
    cdef object borrowed  # The Python objects whose arrays it points into.
    cdef readonly Py_ssize_t count
    cdef Spec* specs
    cdef level_t* initial
    cdef Limits limits  # But for the four that each run has a copy of.
    cdef Curve* curves
    cdef Equipment equipment
    cdef const CellModel* models
    cdef const int64_t* model_of  # Each battery's place among those.
    cdef object heat  # Its equipment's, or None.
    cdef const double* celsius  # Where each battery's cells start.
    cdef Recharge recharge
    cdef Timetable timetable  # Its `periods` are NULL if the fleet has none.
    cdef readonly bint fits_lanes  # Its moves, and their sums, suit 32-bit arithmetic.

    cdef double stored_at(self, double share) noexcept
    cdef int set_curve(self, Curve* curve, description, Py_ssize_t largest) except -1
    cdef int add_tables(self, capacities, curves) except -1
    cdef int add_cells(self, equipment) except -1
    cdef int add_heat(self, heat) except -1
    cdef int add_converters(self, equipment) except -1
    cdef int tabulate_losses(self, Spec* spec) except -1
    cdef int add_timetable(self, timetable) except -1
    cdef int add_limits(self) except -1
    cdef void* column(self, size_t item_size) except NULL
    cdef const double* aligned(self, table, Py_ssize_t size) except NULL
