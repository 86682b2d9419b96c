# What a battery's temperature makes of its ageing.

from libc.stdint cimport intptr_t

from ..wear.cell cimport CALENDAR_STEPS, CycleTables, between
from .cell_models cimport LEVELS_A_KELVIN, CellModel, nearest_node
from .columns cimport AT_TURNS, EACH_STEP, EACH_STEP_BY_MEAN, Ageing
from .fleet cimport Fleet
from .totals cimport cell_cycling, set_cell_cycling


cdef inline double level_place(const CellModel* model, double celsius) noexcept nogil:
    cdef double place = (celsius - model.celsius[0]) * <int>LEVELS_A_KELVIN
    return min(place, <double>(model.level_count - 1)) if place > 0 else 0


cdef inline double level_at(
    const CellModel* model, const double* levels, double celsius
) noexcept nogil:
    return between(levels, level_place(model, celsius))


cdef inline void choose_tables(
    const Fleet* fleet, Py_ssize_t i, const CellModel* model, double celsius, double began_at
) noexcept nogil:
    """The nearest node gives the shape of its ageing, and the temperature itself the level."""
    cdef const Ageing* ageing = &fleet.now.ageing
    cdef Py_ssize_t node = nearest_node(model, celsius)
    cdef const CycleTables* tables = model.tables + node * model.tables_vary
    fleet.celsius[i], ageing.tables[i] = celsius, <intptr_t>tables
    ageing.cycling_factor[i] = level_at(model, model.cycling_levels, celsius)
    ageing.booking[i] = EACH_STEP if tables.by_mean == NULL else EACH_STEP_BY_MEAN
    if tables.ignores_rate and not fleet.books_every_step:
        ageing.booking[i] = AT_TURNS
    ageing.calendar_table[i] = (
        model.first_calendar + node * model.calendars_vary * (CALENDAR_STEPS + 1)
    )
    ageing.calendar_factor[i] = level_at(model, model.calendar_levels, celsius)
    ageing.cycling_change[i] = (
        ageing.cycling_factor[i] / level_at(model, model.cycling_levels, began_at)
    )
    ageing.calendar_change[i] = (
        ageing.calendar_factor[i] / level_at(model, model.calendar_levels, began_at)
    )


cdef inline void set_temperature(
    const Fleet* fleet, Py_ssize_t i, const CellModel* model, double celsius, double began_at
) noexcept nogil:
    """What its open range has done so far stays as it was counted."""
    cdef double cycling = cell_cycling(fleet, i)
    choose_tables(fleet, i, model, celsius, began_at)
    set_cell_cycling(fleet, i, cycling)
