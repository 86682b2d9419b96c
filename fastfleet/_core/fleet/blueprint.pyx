"""A fleet's fixed data in C form, with its lookup tables."""

from libc.math cimport llround, pow
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from ..kernels.vector cimport OVERRUN
from ..memory cimport address
from ..types cimport level_t
from ..wear.battery cimport loss_of
from ..wear.cell cimport CALENDAR_STEPS, LOAD_STEPS, LOSS_UNIT
from ..wear.rewards cimport proxy_at_depth
from ..wear.stress cimport POWER, PROXY_STEPS, XU, curve_at, curve_scale
from .cell_models cimport read_models
from .columns cimport padded
from .timetable cimport Period, Trip

import numpy as np

# Past this many entries, tables fall out of the cache and the formulas are as fast.
cdef Py_ssize_t TABLE_ENTRIES = 1 << 18
cdef Py_ssize_t POWER_ENTRIES = 1 << 20
cdef Py_ssize_t MOVE_ENTRIES = 1 << 14
cdef int64_t LANE_MOVE = 1 << 20, LANE_SUM = 1 << 30

cdef Trip trip
cdef Period period
TRIP, PERIOD = np.asarray(<Trip[:1]>&trip).dtype, np.asarray(<Period[:1]>&period).dtype

cdef double proxy_steps[PROXY_STEPS + 1]
for step in range(PROXY_STEPS + 1):
    proxy_steps[step] = proxy_at_depth(<double>step / <int>PROXY_STEPS)


cdef const double* table_of(array, Py_ssize_t size) except NULL:
    return <double*>address(array, np.float64, size)


cdef class Blueprint:
    def __cinit__(
        self, integers, weight, efficiency, list curves, equipment, recharging, timetable
    ):
        """`integers` has the rows capacity, charge, discharge, initial, floor, ceiling, curve.

        The last three are those of the fleet's `plant`, or None.
        """
        cdef Py_ssize_t i, count = len(weight)
        cdef const int64_t* rows = <int64_t*>address(integers, np.int64, 7 * count)
        cdef const double* weights = table_of(weight, count)
        cdef const double* efficiencies = table_of(efficiency, count)
        cdef Spec* spec
        self.arena = Arena()
        self.count = count
        self.specs = <Spec*>self.arena.take(count, sizeof(Spec))
        self.initial = <level_t*>self.column(sizeof(level_t))
        self.curves = <Curve*>self.arena.take(len(curves), sizeof(Curve))
        largest = integers[0].max() if equipment is None else POWER_ENTRIES
        for i in range(len(curves)):
            self.set_curve(&self.curves[i], curves[i], largest)
        for i in range(count):
            spec = &self.specs[i]
            spec.capacity = rows[i]
            spec.charge = min(rows[count + i], rows[i])
            spec.discharge = spec.full_draw = min(rows[2 * count + i], rows[i])
            self.initial[i] = rows[3 * count + i]
            spec.floor = rows[4 * count + i]
            spec.ceiling = rows[5 * count + i]
            spec.curve = &self.curves[rows[6 * count + i]]
            spec.curve_scale = curve_scale(spec.curve, spec.capacity)
            spec.inverse_capacity = 1.0 / spec.capacity
            spec.weight = weights[i]
            spec.loss = llround((1 - efficiencies[i]) * <double>LOSS_UNIT)
            self.limits.lossy |= spec.loss != 0
        if equipment is None:
            self.add_tables(integers[0], integers[6])
        else:
            self.add_cells(equipment)
            if equipment.heat is not None:
                self.add_heat(equipment.heat)
            self.add_converters(equipment)
        self.add_limits()
        if recharging is not None:
            self.recharge.period, self.recharge.limit = recharging.period_steps, recharging.limit
            self.recharge.efficiency = max(np.average(efficiency, weights=integers[0]), 1e-9)
            self.recharge.share = recharging.target
            self.recharge.target = self.stored_at(recharging.target)
        if timetable is not None:
            self.add_timetable(timetable)

    cdef int add_timetable(self, timetable) except -1:
        cdef Timetable* table = &self.timetable
        self.borrowed = self.borrowed, timetable
        self.fits_lanes &= timetable.fastest_draws.sum() < LANE_SUM
        table.trips = <Trip*>table_of(timetable.trips.view(np.float64), 0)
        table.periods = <Period*>table_of(timetable.periods.view(np.float64), 1)
        table.firsts = <int64_t*>address(timetable.firsts, np.int64, 3)
        table.group = <int64_t*>address(timetable.group, np.int64, self.count)
        table.scale = table_of(timetable.scale, self.count)
        table.period_count = len(timetable.periods)
        table.day, table.loop = timetable.day, timetable.loop
        table.levels, table.start = timetable.levels, timetable.start
        return 0

    cdef double stored_at(self, double share) noexcept:
        """The fleet's charge, with each battery as near to this share as its window allows."""
        cdef double stored = 0
        cdef const Spec* spec
        cdef Py_ssize_t i
        for i in range(self.count):
            spec = &self.specs[i]
            stored += min(max(share * spec.capacity, spec.floor), spec.ceiling)
        return stored

    cdef int set_curve(self, Curve* curve, description, Py_ssize_t largest) except -1:
        cdef double* powers
        cdef Py_ssize_t span
        curve.kind, curve.scale, curve.exponent, curve.pole, depths, stresses = description
        # xu turns convex at a depth of 0.1437.
        curve.concave_depth = 0.14 if curve.kind == XU else 0
        curve.proxy_steps, curve.points = proxy_steps, len(depths)
        curve.log_depths = self.aligned(np.array(depths, np.float64), len(depths))
        curve.log_stresses = self.aligned(np.array(stresses, np.float64), len(depths))
        if curve.kind <= POWER and largest < POWER_ENTRIES:
            curve.powers = powers = <double*>self.arena.take(largest + 1, sizeof(double))
            for span in range(largest + 1):
                powers[span] = pow(span, curve.exponent)
        return 0

    cdef int add_tables(self, capacities, curves) except -1:
        """Tabulate each (capacity, curve) once, with the very values that the formulas give."""
        cdef Py_ssize_t i, span
        cdef Spec* spec
        cdef double* stresses
        cdef double* proxies
        _, firsts, kinds = np.unique(curves << 32 | capacities, True, True)
        if (capacities[firsts] + 1).sum() > TABLE_ENTRIES:
            return 0
        for i in firsts:
            spec = &self.specs[i]
            stresses = <double*>self.arena.take(spec.capacity + 1 + OVERRUN, sizeof(double))
            proxies = <double*>self.arena.take(spec.capacity + 1, sizeof(double))
            for span in range(spec.capacity + 1):
                stresses[span] = curve_at(spec.curve, span, spec.curve_scale)
                proxies[span] = proxy_at_depth(span * spec.inverse_capacity)
            spec.stress_table, spec.proxy_table = stresses, proxies
        for i, owner in enumerate(firsts[kinds].tolist()):
            spec = &self.specs[<Py_ssize_t>owner]
            self.specs[i].stress_table = spec.stress_table
            self.specs[i].proxy_table = spec.proxy_table
        return 0

    cdef int add_cells(self, equipment) except -1:
        cdef Py_ssize_t i, count = self.count
        cdef const double* weights = table_of(equipment.calendar_weight, count)
        cdef double loss_weight = equipment.loss_weight
        cdef float* scales = <float*>self.column(sizeof(float))
        cdef double* inverses = <double*>self.column(sizeof(double))
        cdef Spec* spec
        self.equipment.inverse_capacity = inverses
        self.borrowed, self.limits.equipment = equipment, &self.equipment
        self.model_of = <int64_t*>address(equipment.cell_index, np.int64, count)
        self.models = read_models(self.arena, equipment.cells, &self.equipment.calendars)
        self.celsius, self.equipment.calendar_scale = table_of(equipment.celsius, count), scales
        for i in range(count):
            spec = &self.specs[i]
            spec.calendar_weight, spec.loss_weight = weights[i], loss_weight
            spec.calendar_scale = scales[i] = <int>CALENDAR_STEPS * spec.inverse_capacity
            inverses[i] = spec.inverse_capacity
        return 0

    cdef int add_heat(self, heat) except -1:
        cdef const double* losses = table_of(heat.loss, self.count)
        cdef const double* standby = table_of(heat.standby, self.count)
        cdef float* rate_losses = <float*>self.column(sizeof(float))
        cdef Spec* spec
        cdef Py_ssize_t i
        for i in range(self.count):
            spec = &self.specs[i]
            spec.rate_loss = rate_losses[i] = losses[i] / spec.capacity
            spec.standby = standby[i] * max(spec.charge, spec.discharge, 1)
        self.heat = heat
        if heat.loss.any():
            self.equipment.rate_loss = rate_losses
        return 0

    cdef int add_converters(self, equipment) except -1:
        cdef Py_ssize_t i, size = 2 * LOAD_STEPS + 2
        cdef const int64_t* index = <int64_t*>address(
            equipment.converter_index, np.int64, self.count
        )
        cdef int32_t* starts = <int32_t*>self.column(sizeof(int32_t))
        cdef level_t* ratings = <level_t*>self.column(sizeof(level_t))
        cdef level_t* draws = <level_t*>self.column(sizeof(level_t))
        cdef double* inverses = <double*>self.column(sizeof(double))
        cdef int64_t moves = 0
        cdef Spec* spec
        # One table serves both directions, from a full discharge to a full charge. The first is
        # for no converter.
        tables = np.zeros((1 + len(equipment.converters), size))
        for row, losses in zip(tables[1:], equipment.converters):
            row[:LOAD_STEPS], row[LOAD_STEPS:size - 1] = losses[1, :0:-1], losses[0]
        self.equipment.converters = self.aligned(tables, tables.size)
        self.equipment.converter, self.equipment.full_draw = starts, draws
        self.equipment.rating, self.equipment.inverse_rating = ratings, inverses
        for i in range(self.count):
            spec = &self.specs[i]
            starts[i], ratings[i] = (index[i] + 1) * size, max(spec.charge, spec.discharge, 1)
            spec.converter = self.equipment.converters + starts[i]
            spec.inverse_rating = inverses[i] = 1.0 / ratings[i]
            moves += 1 + <int64_t>spec.charge + spec.discharge
            if index[i] >= 0 or spec.rate_loss != 0:
                spec.full_draw = min(
                    spec.discharge + loss_of(spec, -spec.discharge) // <int64_t>LOSS_UNIT + 1,
                    <int64_t>spec.capacity + 1,
                )
            draws[i] = spec.full_draw
        for i in range(self.count if moves <= MOVE_ENTRIES else 0):
            self.tabulate_losses(&self.specs[i])
        return 0

    cdef int tabulate_losses(self, Spec* spec) except -1:
        cdef Py_ssize_t move
        cdef int64_t* losses = spec.discharge + <int64_t*>self.arena.take(
            spec.discharge + 1 + spec.charge, sizeof(int64_t)
        )
        for move in range(-spec.discharge, spec.charge + 1):
            losses[move] = loss_of(spec, move)
        spec.loss_by_move = losses
        return 0

    cdef int add_limits(self) except -1:
        cdef Py_ssize_t i
        cdef int64_t fastest = 0, power = 0
        cdef level_t* capacities = <level_t*>self.column(sizeof(level_t))
        cdef level_t* losses = <level_t*>self.column(sizeof(level_t))
        cdef const Spec* spec
        for i in range(self.count):
            spec = &self.specs[i]
            capacities[i], losses[i] = spec.capacity, spec.loss
            fastest = max(fastest, spec.charge, spec.full_draw)
            power += max(spec.charge, spec.full_draw)
        for i in range(self.count, padded(self.count)):
            capacities[i] = 1
        self.limits.capacity, self.limits.loss = capacities, losses
        self.fits_lanes = fastest <= LANE_MOVE and power <= LANE_SUM
        return 0

    cdef void* column(self, size_t item_size) except NULL:
        return self.arena.take(padded(self.count), item_size)

    cdef const double* aligned(self, table, Py_ssize_t size) except NULL:
        """A copy that starts on a cache line."""
        cdef void* block = self.arena.take(size, sizeof(double))
        if size:
            memcpy(block, table_of(table, size), size * sizeof(double))
        return <double*>block
