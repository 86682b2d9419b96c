# Work warms the cells. Each step adds up the work, and once a period the temperature follows it.

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from ..types cimport level_t
from ..wear.battery cimport Battery, switching_point, terms_between
from ..wear.cell cimport between, half_cycle_damage
from .bodies cimport Body, Heat, Warmth
from .cell_models cimport CellModel, nearest_node
from .columns cimport AT_TURNS, Ageing
from .fleet cimport Fleet, battery_at
from .temperature cimport choose_tables, level_place, set_temperature

cdef enum:
    BLOCK = 128
    COLDEST = -60  # These two as in model/cell_model.py.
    HOTTEST = 100


cdef inline void note_node(Body* body, double celsius) noexcept nogil:
    cdef const CellModel* model = body.model
    cdef Py_ssize_t node = nearest_node(model, celsius)
    body.above, body.up_to = -INFINITY, INFINITY
    if model.tables_vary or model.calendars_vary:
        if node > 0:
            body.above = model.celsius[node - 1] + model.celsius[node]
        if node + 1 < model.nodes:
            body.up_to = model.celsius[node] + model.celsius[node + 1]


cdef inline void settle(const Fleet* fleet, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Brings up to BLOCK temperatures up to date. Mostly the tables stay, and only their levels
    change. Cells that are booked at turns are listed for later, which spares a hard branch."""
    cdef Heat heat = fleet.heat[0]
    cdef Ageing ageing = fleet.now.ageing
    cdef double* temperatures = fleet.celsius
    cdef Py_ssize_t[BLOCK] listed
    cdef double[BLOCK] falls
    cdef Py_ssize_t i, k, count = 0
    cdef Body* body
    cdef double before, celsius, place, cycling, calendar, period = heat.period
    for i in range(first, last):
        body, before = &heat.bodies[i], temperatures[i]
        if body.phase != heat.clock:
            continue
        celsius = before + body.share * (body.ambient + body.gain * heat.work[i] - before)
        if not <double>COLDEST <= celsius <= <double>HOTTEST:
            celsius = HOTTEST if celsius > 0 else COLDEST
        heat.work[i], body.peak = 0, max(body.peak, celsius)
        body.excess += period * (before - body.began_at)
        body.calendar_excess += period * (<double>ageing.calendar_change[i] - 1)
        if celsius == before:
            continue
        if not body.above < 2 * celsius <= body.up_to:
            set_temperature(fleet, i, body.model, celsius, body.began_at)
            note_node(body, celsius)
            continue
        place = level_place(body.model, celsius)
        cycling = between(body.model.cycling_levels, place)
        calendar = between(body.model.calendar_levels, place)
        listed[count], falls[count] = i, ageing.cycling_factor[i] - cycling
        count += ageing.booking[i] == AT_TURNS
        temperatures[i], ageing.cycling_factor[i] = celsius, cycling
        ageing.calendar_factor[i] = calendar
        ageing.cycling_change[i] = cycling / body.began_cycling
        ageing.calendar_change[i] = calendar / body.began_calendar
    cdef Battery battery
    for k in range(count):  # The open range so far keeps the old level.
        battery = battery_at(fleet, listed[k])
        battery.cell.factor = falls[k]
        battery.cell.inverse_capacity = fleet.limits.equipment.inverse_capacity[listed[k]]
        ageing.cycling[listed[k]] += half_cycle_damage(
            &battery.cell, terms_between(&battery, switching_point(&battery), battery.soc),
            battery.cell.tables.at_any_rate,
        )


cdef inline void tick(Heat* heat) noexcept nogil:
    heat.clock = heat.clock + 1 if heat.clock + 1 < heat.period else 0


cdef inline void warm(
    const Fleet* fleet, const level_t* moves, Py_ssize_t first, Py_ssize_t last
) noexcept nogil:
    """Once the clock has ticked, and these batteries have moved and aged."""
    cdef const Heat* heat = fleet.heat
    fleet.kernels.add_work(moves, fleet.now.draw, first, last, heat.work, heat.rests)
    last = min(last, fleet.count) if heat.phases >> heat.clock & 1 else first
    while first < last:
        settle(fleet, first, min(first + <int>BLOCK, last))
        first += BLOCK


cdef inline int steps_since(const Heat* heat, Py_ssize_t i) noexcept nogil:
    return (heat.clock - heat.bodies[i].phase + heat.period) % heat.period


cdef inline void measure_temperature(
    const Fleet* fleet, Py_ssize_t i, double celsius
) noexcept nogil:
    """The difference is put down to its surroundings, so that it lasts."""
    cdef Body* body = &fleet.heat.bodies[i]
    cdef double rise = celsius - fleet.celsius[i], change = fleet.now.ageing.calendar_change[i]
    cdef int since = steps_since(fleet.heat, i)
    set_temperature(fleet, i, body.model, celsius, body.began_at)
    note_node(body, celsius)
    body.ambient, body.peak = body.ambient + rise, max(body.peak, celsius)
    body.excess -= since * rise
    body.calendar_excess -= since * (fleet.now.ageing.calendar_change[i] - change)


cdef inline Warmth read_warmth(const Fleet* fleet, Py_ssize_t i, bint whole) noexcept nogil:
    """`whole` adds the period under way to the two sums."""
    cdef const Body* body = &fleet.heat.bodies[i]
    cdef double since = steps_since(fleet.heat, i), added = whole * since
    return Warmth(
        fleet.celsius[i], body.ambient, body.peak, fleet.heat.work[i], fleet.heat.rests[i], since,
        body.excess + added * (fleet.celsius[i] - body.began_at),
        body.calendar_excess + added * (<double>fleet.now.ageing.calendar_change[i] - 1),
    )


cdef inline void write_warmth(const Fleet* fleet, Py_ssize_t i, Warmth given) noexcept nogil:
    """Its cycles' damage must then be set anew."""
    cdef Heat* heat = fleet.heat
    cdef Body* body = &heat.bodies[i]
    choose_tables(fleet, i, body.model, given.celsius, body.began_at)
    note_node(body, given.celsius)
    body.ambient, body.peak = given.ambient, given.peak
    body.excess, body.calendar_excess = given.excess, given.calendar_excess
    heat.work[i], heat.rests[i] = given.work, given.rests
    body.phase = (heat.clock - <int>given.since % heat.period + heat.period) % heat.period
    heat.phases |= <uint64_t>1 << body.phase


cdef inline void restart_warmth(const Fleet* fleet, Py_ssize_t i) noexcept nogil:
    cdef double celsius = fleet.heat.bodies[i].began_at
    write_warmth(fleet, i, Warmth(celsius, celsius, celsius, 0, 0, 0, 0, 0))
