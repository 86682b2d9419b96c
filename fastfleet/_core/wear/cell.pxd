# A battery's cells and converter; kernels/cell.h and kernels/fleet.h say what each one does.

from libc.stdint cimport int32_t, int64_t


cdef extern from "fleet.h" nogil:
    enum:
        CELL_TERMS, OCTAVES, PIECE_BITS, PIECES, CALENDAR_STEPS, DEPTH_STEPS, MEAN_STEPS
        LOAD_STEPS, LOSS_UNIT

    ctypedef struct Terms:
        pass

    ctypedef struct CycleTables:
        double* by_depth
        double* by_rate
        Terms at_any_rate
        const double* by_mean
        bint ignores_rate

    ctypedef struct Cell:
        const CycleTables* tables
        double inverse_capacity, factor

    ctypedef struct CalendarRow:
        float damage, rise, slope, spacing

    Terms no_terms()
    Terms terms_less(Terms terms, Terms other)
    Terms cycle_terms(const Cell* cell, int64_t one, int64_t other)
    Terms rate_terms(const Cell* cell, int64_t size)
    double half_cycle_damage(const Cell* cell, Terms terms, Terms rate)
    double between(const double* table, double place)
    float calendar_at(const CalendarRow* rows, float place)
    int64_t converted_loss(
        const double* table, double rating, double inverse_rating, float rate_loss, int32_t loss,
        int64_t move,
    )
