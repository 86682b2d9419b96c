"""Copies the cells' tables to where the step reads them."""

from libc.string cimport memcpy

from ..memory cimport address
from ..wear.cell cimport (
    CALENDAR_STEPS, CELL_TERMS, DEPTH_STEPS, MEAN_STEPS, PIECES, Cell, rate_terms
)

import numpy as np


cdef const double* doubles_in(array, Py_ssize_t size) except NULL:
    return <double*>address(array, np.float64, size)


cdef int read_tables(CycleTables* tables, given) except -1:
    cdef Py_ssize_t size = PIECES * 4 * CELL_TERMS
    cdef Cell whole
    memcpy(tables.by_depth, doubles_in(given.by_depth, size), size * sizeof(double))
    memcpy(tables.by_rate, doubles_in(given.by_rate, size), size * sizeof(double))
    if given.by_mean is not None:
        tables.by_mean = doubles_in(given.by_mean, (DEPTH_STEPS + 2) * (MEAN_STEPS + 2))
    whole.tables, whole.inverse_capacity = tables, 1
    tables.ignores_rate, tables.at_any_rate = given.ignores_rate, rate_terms(&whole, 1)
    return 0


cdef const CellModel* read_models(
    Arena arena, tuple given, const CalendarRow** calendars
) except NULL:
    cdef CellModel* models = <CellModel*>arena.take(len(given), sizeof(CellModel))
    cdef Py_ssize_t k, j, size, used = 0
    cdef Py_ssize_t count = sum([len(each.calendar_rows) for each in given]) * (CALENDAR_STEPS + 1)
    if count >= 1 << 28:
        raise ValueError("the fleet has too many ageing models")
    cdef CalendarRow* rows = <CalendarRow*>arena.take(count, sizeof(CalendarRow), False)
    cdef CycleTables* tables
    cdef CellModel* model
    for k, each in enumerate(given):
        model = &models[k]
        model.nodes, model.celsius = len(each.celsius), doubles_in(each.celsius, len(each.celsius))
        model.tables = tables = <CycleTables*>arena.take(len(each.tables), sizeof(CycleTables))
        for j in range(len(each.tables)):
            read_tables(&tables[j], each.tables[j])
        model.tables_vary = len(each.tables) == model.nodes
        model.calendars_vary = len(each.calendar_rows) == model.nodes
        model.first_calendar, size = used, len(each.calendar_rows) * (CALENDAR_STEPS + 1)
        memcpy(
            rows + used, address(each.calendar_rows, np.float32, 4 * size),
            size * sizeof(CalendarRow),
        )
        used += size
        model.level_count = each.core_levels.shape[1] - 1
        model.cycling_levels = doubles_in(each.core_levels, 2 * (model.level_count + 1))
        model.calendar_levels = model.cycling_levels + model.level_count + 1
    calendars[0] = rows
    return models
