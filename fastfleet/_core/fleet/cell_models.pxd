# A fleet's ageing models over temperature, in C form. model/cell_model.py says how they are made.

from libc.stdint cimport int32_t

from ..memory cimport Arena
from ..wear.cell cimport CalendarRow, CycleTables


cdef enum:
    LEVELS_A_KELVIN = 10


cdef struct CellModel:
    Py_ssize_t nodes
    const double* celsius       # The temperatures at which its tables were made, rising.
    const CycleTables* tables   # One for each node, or one for all.
    int32_t first_calendar      # Where its calendar tables start among the fleet's.
    bint tables_vary, calendars_vary
    Py_ssize_t level_count
    # What multiplies those, from the first node up at LEVELS_A_KELVIN. Each has a spare entry.
    const double* cycling_levels
    const double* calendar_levels


# The models, and in `calendars` all their calendar tables. `given` must outlive them.
cdef const CellModel* read_models(
    Arena arena, tuple given, const CalendarRow** calendars
) except NULL


cdef inline Py_ssize_t nearest_node(const CellModel* model, double celsius) noexcept nogil:
    cdef Py_ssize_t middle, low = 0, high = model.nodes - 1
    while low < high:
        middle = (low + high) // 2
        if 2 * celsius > model.celsius[middle] + model.celsius[middle + 1]:
            low = middle + 1
        else:
            high = middle
    return low
