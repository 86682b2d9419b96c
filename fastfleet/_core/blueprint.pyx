"""A fleet's fixed data in C form, with its lookup tables."""

from libc.math cimport llround, pow
from libc.stdint cimport int64_t

from .battery cimport LOSS_UNIT
from .memory cimport address
from .rewards cimport proxy_at_depth
from .stress cimport POWER, XU, curve_at, curve_scale

# Past this many entries, tables fall out of the cache and the formulas are as fast.
cdef Py_ssize_t TABLE_ENTRIES = 1 << 18
cdef Py_ssize_t POWER_ENTRIES = 1 << 20


cdef class Blueprint:
    def __cinit__(self, integers, weight, efficiency, list curves):
        """`integers` has the rows capacity, charge, discharge, initial, floor, ceiling, curve."""
        cdef Py_ssize_t i, count = len(weight)
        cdef const int64_t* rows = <int64_t*>address(integers, "int64", 7 * count)
        cdef const double* weights = <double*>address(weight, "float64", count)
        cdef const double* efficiencies = <double*>address(efficiency, "float64", count)
        cdef Battery* battery
        self.arena = Arena()
        self.count = count
        self.batteries = <Battery*>self.arena.take(count, sizeof(Battery))
        self.curves = <Curve*>self.arena.take(len(curves), sizeof(Curve))
        largest = integers[0].max()
        for i in range(len(curves)):
            self.set_curve(&self.curves[i], curves[i], largest)
        for i in range(count):
            battery = &self.batteries[i]
            battery.capacity = rows[i]
            battery.charge = min(rows[count + i], rows[i])
            battery.discharge = min(rows[2 * count + i], rows[i])
            battery.soc = rows[3 * count + i]
            battery.floor = rows[4 * count + i]
            battery.ceiling = rows[5 * count + i]
            battery.curve = &self.curves[rows[6 * count + i]]
            battery.curve_scale = curve_scale(battery.curve, battery.capacity)
            battery.inverse_capacity = 1.0 / battery.capacity
            battery.weight = weights[i]
            battery.loss = llround((1 - efficiencies[i]) * <double>LOSS_UNIT)
        self.add_tables(list(zip(integers[0].tolist(), integers[6].tolist())))

    cdef int set_curve(self, Curve* curve, description, Py_ssize_t largest) except -1:
        cdef double* powers
        cdef Py_ssize_t span
        curve.kind, curve.scale, curve.exponent, curve.pole, depths, stresses = description
        # xu turns convex at a depth of 0.1437.
        curve.concave_depth = 0.14 if curve.kind == XU else 0
        curve.points = len(depths)
        curve.log_depths = self.copied(depths)
        curve.log_stresses = self.copied(stresses)
        if curve.kind <= POWER and largest < POWER_ENTRIES:
            curve.powers = powers = <double*>self.arena.take(largest + 1, sizeof(double))
            for span in range(largest + 1):
                powers[span] = pow(span, curve.exponent)
        return 0

    cdef int add_tables(self, list kinds) except -1:
        """Tabulate each (capacity, curve) once, with the very values that the formulas give."""
        cdef Py_ssize_t i, span
        cdef Battery* battery
        cdef double* stresses
        cdef double* proxies
        owners = {kind: index for index, kind in enumerate(kinds)}
        if sum([kind[0] + 1 for kind in owners]) > TABLE_ENTRIES:
            return 0
        for i in owners.values():
            battery = &self.batteries[i]
            stresses = <double*>self.arena.take(battery.capacity + 1, sizeof(double))
            proxies = <double*>self.arena.take(battery.capacity + 1, sizeof(double))
            for span in range(battery.capacity + 1):
                stresses[span] = curve_at(battery.curve, span, battery.curve_scale)
                proxies[span] = proxy_at_depth(span * battery.inverse_capacity)
            battery.stress_table, battery.proxy_table = stresses, proxies
        for i in range(self.count):
            battery = &self.batteries[<Py_ssize_t>owners[kinds[i]]]
            self.batteries[i].stress_table = battery.stress_table
            self.batteries[i].proxy_table = battery.proxy_table
        return 0

    cdef const double* copied(self, values) except NULL:
        cdef double* block = <double*>self.arena.take(len(values), sizeof(double))
        cdef Py_ssize_t k
        for k in range(len(values)):
            block[k] = values[k]
        return block
