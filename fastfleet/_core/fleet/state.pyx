"""Owns a running fleet's memory, and reads and writes it as arrays."""

from libc.math cimport expm1
from libc.stdint cimport int32_t, int64_t, intptr_t
from libc.string cimport memcpy

from ..kernels.vector cimport active_kernels
from ..memory cimport address
from ..types cimport level_t, quanta_t
from ..wear.battery cimport (
    Battery, Spec, added_damage, has_cells, soc_after, stress, switching_point
)
from ..wear.cell cimport Terms
from ..wear.ledger cimport DEPTH_BINS, depth_bin
from ..wear.rewards cimport EXACT, RewardKind, proxy_total
from .bodies cimport Body, Heat, Warmth
from .columns cimport Ageing, Interior, padded
from .events cimport correct_soc, set_limits
from .fleet cimport battery_at, charges_of, served_part
from .heat cimport measure_temperature, read_warmth, restart_warmth, write_warmth
from .parts cimport (
    FEWEST_FOR_THREAD, FEWEST_IN_LANES, MOST_PARTS, Part, Team, help_until_dismissed, set_dismissed
)
from .presence cimport set_time, set_up_presence, start_at, steer, steps_to_leave, time_of
from .service cimport basepoint_at, set_clock, start_service
from .step cimport summarise_stack, update_bounds
from .temperature cimport choose_tables, level_at, set_temperature
from .timetable cimport Presence, Site
from .totals cimport (
    Totals, cell_cycling, open_range, point_at, read_totals, set_cell_cycling, write_totals
)

import numpy as np

# Stacks start this deep, which is one cache line, and double when they fill.
cdef level_t FIRST_ROOM = 16

cdef Totals example
TOTALS = np.asarray(<Totals[:1]>&example).dtype
cdef Warmth warm_example
WARMTH = np.asarray(<Warmth[:1]>&warm_example).dtype


cdef Totals* totals_in(table, Py_ssize_t count) except NULL:
    return <Totals*>address(table.view(np.int64), np.int64, count * sizeof(Totals) // 8)


cdef Warmth* warmth_in(table, Py_ssize_t count) except NULL:
    return <Warmth*>address(table.view(np.float64), np.float64, count * sizeof(Warmth) // 8)


cdef int64_t* integers_in(array, Py_ssize_t count) except NULL:
    return <int64_t*>address(array, np.int64, count)


cdef class FleetState:
    def __cinit__(
        self, Blueprint blueprint not None, RewardKind reward, double shortfall_penalty, int jobs=1
    ):
        cdef Py_ssize_t i, count = blueprint.count
        cdef Fleet* fleet = &self.fleet
        self.blueprint, self.arena = blueprint, Arena()
        fleet.count, fleet.specs, fleet.limits = count, blueprint.specs, blueprint.limits
        fleet.recharge = blueprint.recharge
        fleet.reward_kind, fleet.shortfall_penalty = reward, shortfall_penalty
        fleet.limits.floor = <level_t*>self.column(sizeof(level_t))
        fleet.limits.ceiling = <level_t*>self.column(sizeof(level_t))
        fleet.limits.charge = <level_t*>self.column(sizeof(level_t))
        fleet.limits.discharge = <level_t*>self.column(sizeof(level_t))
        fleet.now.soc = <level_t*>self.column(sizeof(level_t))
        fleet.now.change = <level_t*>self.column(sizeof(level_t))
        fleet.now.heading = <level_t*>self.column(sizeof(level_t))
        fleet.now.span = <level_t*>self.column(sizeof(level_t))
        fleet.now.closing_span = <level_t*>self.column(sizeof(level_t))
        fleet.now.outer_span = <level_t*>self.column(sizeof(level_t))
        fleet.now.turns = <level_t*>self.column(sizeof(level_t))
        fleet.now.low = <level_t*>self.column(sizeof(level_t))
        fleet.now.high = <level_t*>self.column(sizeof(level_t))
        fleet.now.interior = <Interior*>self.column(sizeof(Interior))
        fleet.now.carry = <level_t*>self.column(sizeof(level_t))
        fleet.now.lost = <int64_t*>self.column(sizeof(int64_t))
        fleet.now.soc_moment = <double*>self.column(sizeof(double))
        fleet.corrected = <int64_t*>self.column(sizeof(int64_t))
        if fleet.limits.equipment != NULL:
            self.add_ageing()
        if blueprint.heat is not None:
            self.add_heat(blueprint.heat)
        fleet.ledgers = <Ledger*>self.column(sizeof(Ledger))
        cdef level_t* stacks = <level_t*>self.arena.take(count * FIRST_ROOM, sizeof(level_t))
        # A row for each bin: most cycles are shallow, so most rows are never touched.
        cdef double* histograms = <double*>self.arena.take(count * DEPTH_BINS, sizeof(double))
        for i in range(count):
            fleet.ledgers[i].stack, fleet.ledgers[i].room = stacks + i * FIRST_ROOM, FIRST_ROOM
            fleet.ledgers[i].histogram, fleet.ledgers[i].bin_stride = histograms + i, count
        fleet.kernels = active_kernels()
        self.moves = <level_t*>self.column(sizeof(level_t))
        if blueprint.fits_lanes and count >= <int>FEWEST_IN_LANES:
            fleet.lane_moves = self.moves
        self.divide(min(jobs, count // <int>FEWEST_FOR_THREAD) if fleet.lane_moves else 1)
        self.hold_copies(1)
        self.restart()

    cdef int hold_copies(self, Py_ssize_t copies) except -1:
        """For a state of many fleets, each at its own time. Each must then be given that."""
        if self.blueprint.timetable.periods != NULL:
            set_up_presence(&self.fleet, self.arena, &self.blueprint.timetable, copies)
        return 0

    cdef int add_ageing(self) except -1:
        cdef Ageing* ageing = &self.fleet.now.ageing
        self.fleet.celsius = <double*>self.column(sizeof(double))
        ageing.tables = <int64_t*>self.column(sizeof(int64_t))
        ageing.cycling_factor = <double*>self.column(sizeof(double))
        ageing.cycling = <double*>self.column(sizeof(double))
        ageing.open = <Terms*>self.column(sizeof(Terms))
        ageing.booking = <int32_t*>self.column(sizeof(int32_t))
        ageing.calendar_table = <int32_t*>self.column(sizeof(int32_t))
        ageing.calendar_factor = <double*>self.column(sizeof(double))
        ageing.calendar = <double*>self.column(sizeof(double))
        ageing.calendar_slope = <float*>self.column(sizeof(float))
        ageing.cycling_change = <float*>self.column(sizeof(float))
        ageing.calendar_change = <float*>self.column(sizeof(float))
        ageing.lost_discharging = <int64_t*>self.column(sizeof(int64_t))
        ageing.fastest_charge = <level_t*>self.column(sizeof(level_t))
        ageing.fastest_discharge = <level_t*>self.column(sizeof(level_t))
        cdef Py_ssize_t i
        for i in range(self.fleet.count, padded(self.fleet.count)):  # The lanes look these up too.
            ageing.tables[i] = <intptr_t>self.blueprint.models[0].tables
        return 0

    cdef int add_heat(self, given) except -1:
        cdef Py_ssize_t i, count = self.fleet.count
        cdef const double* heating = <double*>address(given.heating, np.float64, count)
        cdef const double* memory = <double*>address(given.memory, np.float64, count)
        cdef Heat* heat = <Heat*>self.arena.take(1, sizeof(Heat))
        cdef Body* body
        heat.bodies, heat.period = <Body*>self.arena.take(count, sizeof(Body)), given.period
        heat.work = <double*>self.column(sizeof(double))
        heat.rests = <double*>self.column(sizeof(double))
        for i in range(count):
            body = &heat.bodies[i]
            body.model = &self.blueprint.models[self.blueprint.model_of[i]]
            body.gain = heating[i] * self.fleet.specs[i].inverse_capacity ** 2 / heat.period
            body.share, body.began_at = -expm1(-heat.period / memory[i]), self.blueprint.celsius[i]
            body.began_cycling = level_at(body.model, body.model.cycling_levels, body.began_at)
            body.began_calendar = level_at(body.model, body.model.calendar_levels, body.began_at)
        self.fleet.heat = heat
        return 0

    cdef int divide(self, int parts) except -1:
        cdef Fleet* fleet = &self.fleet
        cdef level_t* listed = <level_t*>self.column(sizeof(level_t))
        cdef Py_ssize_t k, blocks = (fleet.count + 63) // 64
        fleet.team = <Team*>self.arena.take(1, sizeof(Team))
        fleet.team.parts = parts = min(max(parts, 1), <int>MOST_PARTS)
        fleet.parts = <Part*>self.arena.take(parts, sizeof(Part))
        for k in range(parts):
            fleet.parts[k].first = blocks * k // parts * 64
            fleet.parts[k].last = min(blocks * (k + 1) // parts * 64, padded(fleet.count))
            fleet.parts[k].listed = listed + fleet.parts[k].first
        return 0

    cpdef void keep_wear_alone(self) noexcept:
        """Spares the turns their histograms, fade by mean SoC and proxy rewards."""
        cdef Py_ssize_t i
        for i in range(self.fleet.count):
            self.fleet.ledgers[i].bin_stride = 0

    cdef void book_every_step(self) noexcept:
        """Restarts it, so that its totals tell each step's cost cheaply."""
        self.fleet.books_every_step = True
        self.restart()

    cdef void* column(self, size_t item_size) except NULL:
        return self.arena.take(padded(self.fleet.count), item_size)

    cdef void restart(self) noexcept nogil:
        cdef Fleet* fleet = &self.fleet
        cdef const double* celsius = self.blueprint.celsius
        cdef const int64_t* model_of = self.blueprint.model_of
        cdef const Spec* spec
        cdef Py_ssize_t i
        for i in range(fleet.count):
            spec = &fleet.specs[i]
            fleet.limits.charge[i], fleet.limits.discharge[i] = spec.charge, spec.discharge
            fleet.limits.floor[i], fleet.limits.ceiling[i] = spec.floor, spec.ceiling
            if fleet.presence != NULL:
                fleet.presence.charge[i], fleet.presence.discharge[i] = spec.charge, spec.discharge
            if has_cells(spec):
                choose_tables(fleet, i, &self.blueprint.models[model_of[i]], celsius[i], celsius[i])
            self.restart_battery(i)
        fleet.steps, fleet.last_reward, self.reward_offset = 0, 0, 0
        fleet.service = start_service(&fleet.recharge, charges_of(fleet))
        for i in range(fleet.presence.copies if fleet.presence != NULL else 0):
            start_at(fleet, i, fleet.presence.table.start, &fleet.service, &fleet.recharge)

    cdef void restart_battery(self, Py_ssize_t i) noexcept nogil:
        cdef Fleet* fleet = &self.fleet
        cdef Ledger* ledger = &fleet.ledgers[i]
        cdef Py_ssize_t k
        for k in range(self.bins_in_use(i)):
            ledger.histogram[k * ledger.bin_stride] = 0
        ledger.depth = ledger.travel = 0
        ledger.closed_damage = ledger.closed_fade = ledger.proxy_banked = 0
        fleet.total.stored += self.blueprint.initial[i] - fleet.now.soc[i]
        fleet.now.soc[i], fleet.corrected[i] = self.blueprint.initial[i], 0
        fleet.now.carry[i], fleet.now.lost[i], fleet.now.soc_moment[i] = 0, 0, 0
        if fleet.presence != NULL:
            fleet.presence.drawn[i] = 0
        summarise_stack(fleet, i, fleet.now.soc[i])
        update_bounds(fleet, i, &fleet.total)
        if fleet.heat != NULL:
            restart_warmth(fleet, i)
        if fleet.limits.equipment != NULL:
            set_cell_cycling(fleet, i, 0)
            fleet.now.ageing.calendar[i], fleet.now.ageing.lost_discharging[i] = 0, 0
            fleet.now.ageing.fastest_charge[i] = fleet.now.ageing.fastest_discharge[i] = 0

    cdef int make_room(self) except -1:
        cdef Py_ssize_t i
        for i in range(self.fleet.count):
            if self.fleet.ledgers[i].depth == self.fleet.ledgers[i].room:
                self.grow_stack(i, 2 * <Py_ssize_t>self.fleet.ledgers[i].room)
        self.fleet.total.cramped = False
        return 0

    cdef int grow_stack(self, Py_ssize_t i, Py_ssize_t room) except -1:
        cdef Ledger* ledger = &self.fleet.ledgers[i]
        # Shrinking ranges cannot stack higher than the capacity.
        room = min(room, <Py_ssize_t>self.fleet.specs[i].capacity + 2)
        cdef level_t* stack = <level_t*>self.arena.take(room, sizeof(level_t))
        memcpy(stack, ledger.stack, ledger.depth * sizeof(level_t))
        ledger.stack, ledger.room = stack, room
        return 0

    cdef Py_ssize_t bins_in_use(self, Py_ssize_t i) noexcept nogil:
        """No cycle was deeper than the range at the bottom of the stack."""
        if self.fleet.ledgers[i].bin_stride == 0:
            return 0
        if self.restored:
            return DEPTH_BINS
        if self.fleet.ledgers[i].depth == 0:
            return 0
        return depth_bin(&self.fleet.specs[i], open_range(&self.fleet, i, 0)) + 1

    cdef double battery_cost(self, Py_ssize_t i, bint exact) noexcept nogil:
        """The sum of its costs so far: its wear if `exact`, else under the fleet's proxy."""
        cdef const Fleet* fleet = &self.fleet
        cdef const Spec* spec = &fleet.specs[i]
        cdef double damage = fleet.ledgers[i].closed_damage
        cdef Py_ssize_t k
        if not exact:
            return spec.weight * proxy_total(spec, fleet.ledgers[i].proxy_banked, fleet.now.span[i])
        cdef double standby = spec.standby * fleet.heat.rests[i] if fleet.heat != NULL else 0
        if has_cells(spec):
            return (
                spec.weight * cell_cycling(fleet, i)
                + spec.loss_weight * (fleet.now.lost[i] + standby)
                + spec.calendar_weight * fleet.now.ageing.calendar[i]
            )
        for k in range(fleet.ledgers[i].depth):
            damage += 0.5 * stress(spec, open_range(fleet, i, k))
        return spec.weight * damage

    def reset(self):
        self.restart()

    @property
    def parts(self):
        return self.fleet.team.parts

    def help_with(self, int part):
        """For another thread: share this fleet's passes until `dismiss` is called."""
        with nogil:
            help_until_dismissed(self.fleet.team, max(part, 0))

    def dismiss(self, bint yes):
        set_dismissed(self.fleet.team, yes)

    @property
    def steps(self):
        return self.fleet.steps

    @property
    def last_reward(self):
        return self.fleet.last_reward

    @property
    def basepoint(self):
        return self.fleet.service.basepoint

    def service(self):
        """Quanta requested, and quanta unserved."""
        return self.fleet.service.requested, self.fleet.service.unserved

    def counters(self):
        """Steps, quanta requested, quanta unserved, total reward and the latest reward."""
        cdef Fleet* fleet = &self.fleet
        cdef double cost = fleet.shortfall_penalty * fleet.service.unserved
        cdef Py_ssize_t i
        for i in range(fleet.count):
            cost += self.battery_cost(i, fleet.reward_kind == EXACT)
        return fleet.steps, *self.service(), self.reward_offset - cost, fleet.last_reward

    def steer_to(self, double share):
        """Recharge toward this share of the capacity, not the fleet's own target, from now on."""
        self.fleet.recharge.share = share
        self.fleet.recharge.target = self.blueprint.stored_at(share)
        self.fleet.service.basepoint = basepoint_at(&self.fleet.recharge, self.fleet.total.stored)
        if self.fleet.presence != NULL:
            steer(&self.fleet, 0, &self.fleet.service, &self.fleet.recharge)

    def seek(self, int64_t time):
        """Go to this time of its timetable, if it has one, with the SoCs as they are."""
        if self.fleet.presence != NULL and time != time_of(&self.fleet, 0):
            set_time(&self.fleet, 0, time)
            steer(&self.fleet, 0, &self.fleet.service, &self.fleet.recharge)

    @property
    def charging(self):
        """What the batteries that are bound to charge will take in the next step."""
        return self.fleet.presence.sites.charging if self.fleet.presence != NULL else 0

    def steps_to_leave(self):
        """0 for a battery that is away, and over 2^60 for one that never leaves."""
        cdef Py_ssize_t i
        steps = np.full(self.fleet.count, 1 << 61, np.int64)
        cdef int64_t* each = integers_in(steps, self.fleet.count)
        for i in range(self.fleet.count if self.fleet.presence != NULL else 0):
            each[i] = steps_to_leave(&self.fleet, i, i % self.fleet.presence.copies)
        return steps

    def site(self):
        """Where it stands in its timetable, as `set_site`'s arguments. Empty without one."""
        if self.fleet.presence == NULL:
            return {}
        cdef const Site* site = self.fleet.presence.sites
        return {
            "time": time_of(&self.fleet, 0), "steering": site.steering,
            "short_departures": site.short_departures, "short_quanta": site.short_quanta,
            "trade_revenue": site.trade_revenue,
        }

    def set_site(self, time, steering, short_departures=0, short_quanta=0, trade_revenue=0):
        """After `restore`."""
        if self.fleet.presence == NULL:
            raise ValueError("the fleet has no timetable")
        cdef Site* site = self.fleet.presence.sites
        set_time(&self.fleet, 0, time)
        site.steering, site.trade_revenue = steering, trade_revenue
        site.short_departures, site.short_quanta = short_departures, short_quanta

    def served(self, quanta_t request):
        return served_part(&self.fleet, request + self.fleet.service.basepoint)

    def levels(self):
        """Rows of SoC, switching point, lowest move and highest move."""
        cdef Py_ssize_t i, count = self.fleet.count
        cdef Battery battery
        table = np.empty((4, count), np.int64)
        cdef int64_t* rows = integers_in(table, 4 * count)
        for i in range(count):
            battery = battery_at(&self.fleet, i)
            rows[i], rows[count + i] = battery.soc, switching_point(&battery)
            rows[2 * count + i], rows[3 * count + i] = self.fleet.now.low[i], self.fleet.now.high[i]
        return table

    def limits(self):
        """Rows of charge, discharge, floor and ceiling, as they now stand. The first two are
        for when a battery is there."""
        cdef const Presence* p = self.fleet.presence
        cdef const level_t* charge = p.charge if p != NULL else self.fleet.limits.charge
        cdef const level_t* discharge = p.discharge if p != NULL else self.fleet.limits.discharge
        cdef Py_ssize_t i, count = self.fleet.count
        table = np.empty((4, count), np.int64)
        cdef int64_t* rows = integers_in(table, 4 * count)
        for i in range(count):
            rows[i], rows[count + i] = charge[i], discharge[i]
            rows[2 * count + i] = self.fleet.limits.floor[i]
            rows[3 * count + i] = self.fleet.limits.ceiling[i]
        return table

    def set_limits(self, table):
        cdef Py_ssize_t i, count = self.fleet.count
        cdef const int64_t* rows = integers_in(table, 4 * count)
        for i in range(count):
            set_limits(
                &self.fleet, i, rows[i], rows[count + i], rows[2 * count + i], rows[3 * count + i]
            )

    def set_soc(self, given):
        cdef const int64_t* soc = integers_in(given, self.fleet.count)
        cdef Py_ssize_t i
        if self.fleet.total.cramped:
            self.make_room()
        self.restored = self.restored or self.fleet.steps > 0
        for i in range(self.fleet.count):
            if soc[i] != self.fleet.now.soc[i]:
                correct_soc(&self.fleet, i, min(max(soc[i], 0), self.fleet.specs[i].capacity))

    def temperatures(self):
        """In °C, or None for a fleet without cells."""
        if self.fleet.celsius != NULL:
            return np.array(<double[:self.fleet.count]>self.fleet.celsius)

    def set_temperatures(self, given):
        cdef const double* celsius = <double*>address(given, np.float64, self.fleet.count)
        cdef Py_ssize_t i
        for i in range(self.fleet.count if self.fleet.celsius != NULL else 0):
            if celsius[i] == self.fleet.celsius[i]:
                continue
            if self.fleet.heat != NULL:
                measure_temperature(&self.fleet, i, celsius[i])
            else:
                set_temperature(
                    &self.fleet, i, &self.blueprint.models[self.blueprint.model_of[i]], celsius[i],
                    self.blueprint.celsius[i],
                )

    def warmth(self, bint whole):
        """Each battery's WARMTH, or None without heat. See `read_warmth`."""
        if self.fleet.heat == NULL:
            return None
        table = np.empty(self.fleet.count, WARMTH)
        cdef Warmth* each = warmth_in(table, self.fleet.count)
        cdef Py_ssize_t i
        for i in range(self.fleet.count):
            each[i] = read_warmth(&self.fleet, i, whole)
        return table

    def standby(self):
        """The quanta that each converter has taken at rest."""
        table = np.zeros(self.fleet.count)
        cdef double* each = <double*>address(table, np.float64, self.fleet.count)
        cdef Py_ssize_t i
        for i in range(self.fleet.count if self.fleet.heat != NULL else 0):
            each[i] = self.fleet.specs[i].standby * self.fleet.heat.rests[i]
        return table

    def added_damage(self, actions):
        """Each battery's added damage under each row of `actions`."""
        cdef Py_ssize_t k, i, size = actions.size
        cdef const quanta_t* moves = integers_in(actions, size)
        table = np.empty(actions.shape)
        cdef double* damage = <double*>address(table, np.float64, size)
        cdef Battery battery
        for k in range(size):
            i = k % self.fleet.count
            if not self.fleet.now.low[i] <= moves[k] <= self.fleet.now.high[i]:
                raise ValueError(
                    f"battery {i} can move by {self.fleet.now.low[i]} to "
                    f"{self.fleet.now.high[i]} now, not by {moves[k]}"
                )
            battery = battery_at(&self.fleet, i)
            damage[k] = added_damage(&battery, soc_after(&battery, moves[k]))
        return table

    def totals(self, bint settle):
        """Each battery's TOTALS, and its cycles by depth. `settle` adds the open ranges as half
        cycles."""
        cdef const Fleet* fleet = &self.fleet
        cdef Py_ssize_t i, bins = 0, count = fleet.count
        table, by_bin = np.zeros(count, TOTALS), np.zeros((DEPTH_BINS, count))
        cdef Totals* totals = totals_in(table, count)
        cdef double* histograms = <double*>address(by_bin, np.float64, count * DEPTH_BINS)
        for i in range(count):
            bins = max(bins, self.bins_in_use(i))
        memcpy(histograms, fleet.ledgers[0].histogram, bins * count * sizeof(double))
        for i in range(count):
            read_totals(fleet, i, settle, histograms + i, &totals[i])
        return table, by_bin.T

    def stacks(self):
        """Each path's number of open points with its SoC, all those end to end, and each
        battery's loss carry."""
        cdef const Fleet* fleet = &self.fleet
        cdef Py_ssize_t i, k, count = fleet.count
        sizes, carries = np.empty(count, np.int64), np.empty(count, np.int64)
        cdef int64_t* size = integers_in(sizes, count)
        cdef int64_t* carry = integers_in(carries, count)
        for i in range(count):
            size[i], carry[i] = fleet.ledgers[i].depth + 1, fleet.now.carry[i]
        points = np.empty(sizes.sum(), np.int64)
        cdef int64_t* point = integers_in(points, len(points))
        for i in range(count):
            for k in range(size[i]):
                point[k] = point_at(fleet, i, k)
            point += size[i]
        return sizes, points, carries

    def restore(
        self, counters, stacks, totals, Py_ssize_t first=0, Py_ssize_t stride=1, warmth=None
    ):
        """The inverse of `stacks`, `totals` and `warmth`, for the batteries first, first + stride,
        and so on.

        `counters` are the steps, quanta requested and unserved, latest reward and basepoint. The
        caller has checked the values.
        """
        cdef Fleet* fleet = &self.fleet
        cdef Py_ssize_t i, j, k, count = len(stacks[0])
        if not (first >= 0 and stride >= 1 and first + (count - 1) * stride < fleet.count):
            raise ValueError("the saved batteries do not fit the fleet")
        cdef const int64_t* sizes = integers_in(stacks[0], count)
        cdef const int64_t* points = integers_in(stacks[1], stacks[0].sum())
        cdef const int64_t* carries = integers_in(stacks[2], count)
        cdef const Totals* given = totals_in(totals[0], count)
        cdef const double* histogram = <double*>address(totals[1], np.float64, count * DEPTH_BINS)
        cdef const Warmth* heats = warmth_in(warmth, count) if warmth is not None else NULL
        cdef Ledger* ledger
        for j in range(count):
            i = first + j * stride
            ledger = &fleet.ledgers[i]
            self.restart_battery(i)
            if sizes[j] > ledger.room:
                self.grow_stack(i, 2 * sizes[j])
            ledger.depth = sizes[j] - 1
            for k in range(ledger.depth):
                ledger.stack[k] = points[k]
            fleet.total.stored += points[ledger.depth] - fleet.now.soc[i]
            fleet.now.soc[i], fleet.now.carry[i] = points[ledger.depth], carries[j]
            points += sizes[j]
            summarise_stack(fleet, i, fleet.now.soc[i])
            update_bounds(fleet, i, &fleet.total)
            for k in range(DEPTH_BINS):
                ledger.histogram[k * ledger.bin_stride] = histogram[j * DEPTH_BINS + k]
            if fleet.heat != NULL and heats != NULL:
                write_warmth(fleet, i, heats[j])
            write_totals(fleet, i, &given[j])
        self.restored = True
        fleet.steps, fleet.service.requested, fleet.service.unserved = counters[:3]
        fleet.last_reward, fleet.service.basepoint = counters[3:]
        set_clock(&fleet.service, &fleet.recharge, fleet.steps)
