# One battery's running totals, gathered from where the step keeps them, and put back.

from libc.math cimport isnan
from libc.stdint cimport int64_t

from ..types cimport level_t, magnitude, quanta_t
from ..wear.battery cimport Battery, switching_point, terms_between
from ..wear.cell cimport no_terms
from ..wear.ledger cimport Ledger, book_cycle
from .columns cimport AT_TURNS, Ageing
from .fleet cimport Fleet, battery_at
from .step cimport note_calendar_slope, waiting_damage


cdef struct Totals:  # Snapshots hold these by name. kernels/fleet.h and Ledger explain the rest.
    double closed_damage  # With cells, all that its cycles did, the open ones too.
    double booked_damage  # With cells, that less `waiting_damage`. NaN where it is not known.
    double closed_fade, soc_moment, proxy_banked, calendar
    int64_t throughput    # The sum of the sizes of its moves.
    int64_t corrected     # What was added to its SoC between steps, and came from no move.
    int64_t drawn         # What its trips took. `throughput` includes it.
    int64_t lost, lost_discharging, fastest_charge, fastest_discharge


cdef inline level_t point_at(const Fleet* fleet, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
    """The stack's entries, and after them the SoC."""
    return fleet.ledgers[i].stack[k] if k < fleet.ledgers[i].depth else fleet.now.soc[i]


cdef inline quanta_t open_range(const Fleet* fleet, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
    return magnitude(point_at(fleet, i, k + 1) - point_at(fleet, i, k))


cdef inline quanta_t open_throughput(const Fleet* fleet, Py_ssize_t i) noexcept nogil:
    """The sum of |move|, but for the ledger's travel."""
    cdef quanta_t total = fleet.now.lost[i]
    cdef Py_ssize_t k
    if fleet.limits.equipment != NULL:
        total -= 2 * fleet.now.ageing.lost_discharging[i]
    for k in range(fleet.ledgers[i].depth):
        total += open_range(fleet, i, k)
    return total


cdef inline double cell_cycling(const Fleet* fleet, Py_ssize_t i) noexcept nogil:
    """All the damage that its cells' cycles have done."""
    cdef Battery battery = battery_at(fleet, i)
    return fleet.now.ageing.cycling[i] + waiting_damage(fleet, i, &battery)


cdef inline void set_cell_cycling(const Fleet* fleet, Py_ssize_t i, double damage) noexcept nogil:
    """For a battery whose stack, SoC or temperature has been set anew."""
    cdef Battery battery = battery_at(fleet, i)
    cdef const Ageing* ageing = &fleet.now.ageing
    ageing.cycling[i], ageing.open[i] = damage - waiting_damage(fleet, i, &battery), no_terms()
    if ageing.booking[i] != AT_TURNS:
        ageing.open[i] = terms_between(&battery, switching_point(&battery), battery.soc)
    note_calendar_slope(fleet, i)


cdef inline void read_totals(
    const Fleet* fleet, Py_ssize_t i, bint settle, double* histogram, Totals* totals
) noexcept nogil:
    """`settle` adds the open ranges as half cycles, here and to a copy of its `histogram`."""
    cdef Py_ssize_t k
    cdef Ledger ledger = fleet.ledgers[i]
    ledger.histogram = histogram
    totals.throughput = ledger.travel + open_throughput(fleet, i)
    for k in range(ledger.depth if settle else 0):
        book_cycle(&ledger, &fleet.specs[i], ledger.stack[k], point_at(fleet, i, k + 1), 1)
    totals.closed_damage, totals.closed_fade = ledger.closed_damage, ledger.closed_fade
    totals.proxy_banked, totals.corrected = ledger.proxy_banked, fleet.corrected[i]
    totals.lost, totals.soc_moment = fleet.now.lost[i], fleet.now.soc_moment[i]
    totals.drawn = fleet.presence.drawn[i] if fleet.presence != NULL else 0
    if fleet.limits.equipment != NULL:
        totals.closed_damage = cell_cycling(fleet, i)
        totals.booked_damage = fleet.now.ageing.cycling[i]
        totals.calendar = fleet.now.ageing.calendar[i]
        totals.lost_discharging = fleet.now.ageing.lost_discharging[i]
        totals.fastest_charge = fleet.now.ageing.fastest_charge[i]
        totals.fastest_discharge = fleet.now.ageing.fastest_discharge[i]


cdef inline void write_totals(
    const Fleet* fleet, Py_ssize_t i, const Totals* totals
) noexcept nogil:
    """The battery's stack must be in place."""
    cdef Ledger* ledger = &fleet.ledgers[i]
    ledger.closed_damage, ledger.closed_fade = totals.closed_damage, totals.closed_fade
    ledger.proxy_banked, fleet.corrected[i] = totals.proxy_banked, totals.corrected
    fleet.now.lost[i], fleet.now.soc_moment[i] = totals.lost, totals.soc_moment
    if fleet.presence != NULL:
        fleet.presence.drawn[i] = totals.drawn
    if fleet.limits.equipment != NULL:
        set_cell_cycling(fleet, i, totals.closed_damage)
        if not isnan(totals.booked_damage):  # The same, but free of rounding.
            fleet.now.ageing.cycling[i] = totals.booked_damage
        fleet.now.ageing.calendar[i] = totals.calendar
        fleet.now.ageing.lost_discharging[i] = totals.lost_discharging
        fleet.now.ageing.fastest_charge[i] = totals.fastest_charge
        fleet.now.ageing.fastest_discharge[i] = totals.fastest_discharge
    ledger.travel = totals.throughput - open_throughput(fleet, i)
