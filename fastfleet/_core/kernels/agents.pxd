# What agents see and do; agents.h says what each field holds.

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t


cdef extern from "agents.h" nogil:
    enum: KIND_COLUMNS, ROW_COLUMNS

    ctypedef struct Agents:
        ptrdiff_t batteries, copies, stride
        const float* bidders
        const float* kinds
        bint by_mean
        double middle, inverse_reach, inverse_power
        const double* asked
        const double* basepoint
        const int64_t* stored
        const int32_t* steps_to_leave
        float hour
        float* start
        float* power
        int32_t* room
