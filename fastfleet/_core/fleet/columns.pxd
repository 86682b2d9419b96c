# The fleet's state as arrays; kernels/fleet.h says what each field holds.

from libc.stdint cimport int32_t, int64_t

from ..types cimport level_t, quanta_t
from ..wear.cell cimport CalendarRow, Terms


cdef extern from "fleet.h" nogil:
    enum: WIDEST, AT_TURNS, EACH_STEP, EACH_STEP_BY_MEAN

    ctypedef struct Equipment:
        const double* converters
        const CalendarRow* calendars
        const int32_t* converter
        const level_t* rating
        const level_t* full_draw
        const double* inverse_rating
        const double* inverse_capacity
        const float* calendar_scale
        const float* rate_loss

    ctypedef struct Limits:
        const level_t* capacity
        const level_t* loss
        level_t* floor
        level_t* ceiling
        level_t* charge
        level_t* discharge
        const Equipment* equipment
        bint lossy

    ctypedef struct Ageing:
        int64_t* tables
        double* cycling_factor
        double* cycling
        int32_t* booking
        Terms* open
        int32_t* calendar_table
        double* calendar_factor
        double* calendar
        float* calendar_slope
        float* cycling_change
        float* calendar_change
        int64_t* lost_discharging
        level_t* fastest_charge
        level_t* fastest_discharge

    ctypedef struct Interior:
        level_t lowest, highest

    ctypedef struct Columns:
        level_t* soc
        const level_t* draw
        level_t* change
        level_t* heading
        level_t* span
        level_t* closing_span
        level_t* outer_span
        level_t* turns
        level_t* low
        level_t* high
        Interior* interior
        level_t* carry
        int64_t* lost
        double* soc_moment
        Ageing ageing

    ctypedef struct Sums:
        quanta_t low, high, stored
        bint cramped


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    return (count + WIDEST - 1) // WIDEST * WIDEST
