# A fleet's timetable, and where a run stands in it. model/timetable.py makes the tables, whose
# times are in steps from a midnight. presence.pxd has what a run does with them.

from libc.math cimport floor
from libc.stdint cimport int64_t

from ..types cimport level_t, quanta_t


cdef struct Trip:  # Any absence.
    double leaves, returns
    double leave_soc  # The share of its capacity that it must leave with; 0 for what it uses.
    double used       # In quanta, once multiplied by the battery's `scale`.


cdef struct Period:  # It lasts until the next one starts.
    double start
    double up, down  # The offer for discharging and for charging, as shares of the full one.
    double traded    # Quanta a step.
    double price     # Of a traded quantum.
    double expected  # What the trades before it should have added to the fleet's charge,
    double storing   # and what each of its steps adds.


cdef struct Timetable:
    const Trip* trips
    # Group g has the daily trips from firsts[2g], and the dated ones from firsts[2g + 1].
    const int64_t* firsts
    const int64_t* group  # Each battery's.
    const double* scale
    const Period* periods
    Py_ssize_t period_count
    double day
    double loop    # From here on, a day of periods repeats.
    double levels  # The full offer, in quanta a step.
    int64_t start  # The time of a run's first step.


cdef struct Stay:  # The absence that a battery is on, or else its next.
    int64_t leaves, returns
    level_t used, needed
    level_t aim      # `needed`, or more where a later stop is too short to charge in.
    level_t missing  # What it lacks, between leaving and the end of its first step away.


cdef struct Pool:  # Sums over the batteries that can serve the grid.
    quanta_t charge, discharge, floor, width


cdef struct Site:  # One fleet of the many that a state may hold.
    int64_t origin     # Its time, less the state's steps.
    Py_ssize_t period
    double elapsed     # In that period, at the middle of the next step.
    Pool pool
    quanta_t steering  # What recharging wants. The basepoint has what the pool can spare of it.
    quanta_t traded    # The basepoint's other part.
    quanta_t charging  # The sum of `forced`. It is bought beside the request and the basepoint.
    int64_t short_departures, short_quanta
    double trade_revenue


cdef struct Presence:
    const Timetable* table
    Py_ssize_t copies  # Battery i of copy k is the state's battery i * copies + k.
    Site* sites
    Pool whole  # One copy's floor and width, with every battery there.
    # For each battery:
    Stay* stays
    level_t* charge     # Its limits for when it is there. The fleet's own are 0 outside the pool.
    level_t* discharge
    level_t* pooled     # All ones, or 0 while it is away, bound to charge, or without power.
    level_t* forced     # The move that it must make, to leave with its charge.
    level_t* wait       # The steps until any of this may change.
    # A trip takes `whole` quanta a step, and one more each time `part` brings `rest` up to 0.
    level_t* draw_whole
    level_t* draw_part
    level_t* draw_rest
    level_t* draw_steps
    level_t* draw       # What it takes in the step under way,
    int64_t* drawn      # and what all have taken.
    level_t* due        # Those whose wait ends with this step.
    Py_ssize_t due_count


cdef inline int64_t never() noexcept nogil:
    return (<int64_t>1) << 61


cdef inline int64_t step_at(double time) noexcept nogil:
    return <int64_t>floor(time + 0.5)


cdef inline const Trip* first_unfinished(
    const Trip* first, const Trip* last, double shift, int64_t now
) noexcept nogil:
    """Or `last`."""
    cdef const Trip* middle
    while first < last:
        middle = first + (last - first) // 2
        if step_at(middle.returns + shift) > now:
            last = middle
        else:
            first = middle + 1
    return first


cdef inline Trip next_trip(const Timetable* table, Py_ssize_t i, int64_t now) noexcept nogil:
    """The first from which battery i is not yet back, in whole steps and quanta."""
    cdef const int64_t* firsts = table.firsts + 2 * table.group[i]
    cdef const Trip* daily = table.trips + firsts[0]
    cdef const Trip* dated = table.trips + firsts[1]
    cdef const Trip* found = first_unfinished(dated, table.trips + firsts[2], 0, now)
    cdef Trip trip = Trip(never(), never(), 0, 0)
    cdef double shift, today = floor(now / table.day)
    cdef int days
    if found < table.trips + firsts[2]:
        trip = found[0]
    for days in range(-1, 3):
        shift = (today + days) * table.day
        found = first_unfinished(daily, dated, shift, now)
        if found < dated:
            if found.leaves + shift < trip.leaves:
                trip = Trip(
                    found.leaves + shift, found.returns + shift, found.leave_soc, found.used
                )
            break
    trip.leaves, trip.returns = step_at(trip.leaves), step_at(trip.returns)
    trip.used = floor(trip.used * table.scale[i] + 0.5)
    return trip


cdef inline void find_period(const Timetable* table, Site* site, int64_t now) noexcept nogil:
    cdef const Period* periods = table.periods
    cdef Py_ssize_t middle, first = site.period, last = table.period_count
    cdef double time = now + 0.5
    if time > table.loop:
        time -= table.day * floor((time - table.loop) / table.day)
    if time < periods[first].start:
        first = 0
    if first + 1 < last and periods[first + 1].start <= time:
        while last - first > 1:
            middle = (first + last) // 2
            if periods[middle].start <= time:
                first = middle
            else:
                last = middle
    site.period, site.elapsed = first, time - periods[first].start
