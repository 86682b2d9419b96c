"""`tuned` without cells: a merit order on learned prices. See docs/reference/policies.md."""

cimport cython
from libc.string cimport memcpy

from ..wear.battery cimport Battery, Sweep, continues, start_sweep, sweep_to
from ..fleet.blueprint cimport Blueprint
from ..fleet.dispatcher cimport Dispatcher
from ..memory cimport address
from ..random cimport Random
from ..kernels.vector cimport Coefficients
from .merit_order cimport Traits, traits_in
from .selection cimport Piece, fill_cheapest, make_piece
from ..fleet.fleet cimport Fleet, battery_at
from ..types cimport level_t, magnitude, quanta_t


cdef struct Rates:  # The coefficients, with what one step shares among all batteries folded in.
    double sign, hours, turn, fullness


cdef inline double level(const Battery* battery, const Traits* traits) noexcept nogil:
    return (battery.soc - traits.middle) * traits.inverse_reach


@cython.final
cdef class Merit(Dispatcher):
    cdef Coefficients c
    cdef double run_steps
    cdef Traits* traits
    cdef Piece* pieces

    def __cinit__(self, Blueprint blueprint, coefficients, traits, double run_steps):
        cdef size_t size = self.count * sizeof(Traits)
        memcpy(&self.c, address(coefficients, "float64", sizeof(self.c) // 8), sizeof(self.c))
        self.traits = <Traits*>self.arena.take(self.count, sizeof(Traits))
        memcpy(self.traits, traits_in(traits, self.count), size)
        self.run_steps = run_steps
        self.pieces = <Piece*>self.arena.take(self.count, sizeof(Piece))

    cdef inline double wear_ahead(
        self, const Battery* battery, quanta_t direction, quanta_t width, quanta_t rate,
        quanta_t room,
    ) noexcept nogil:
        """Damage a quantum over this step, a quarter of a usual run, and a whole one."""
        cdef quanta_t soc = battery.soc
        cdef quanta_t run = <quanta_t>(self.run_steps * rate)
        cdef quanta_t near = min(room, rate + run // 4), far = min(room, rate + run)
        cdef Sweep sweep = start_sweep(battery, direction)
        cdef double wear = self.c.step_wear / width * sweep_to(
            &sweep, battery, soc + direction * width
        )
        wear += self.c.near_wear / near * sweep_to(&sweep, battery, soc + direction * near)
        return wear + self.c.far_wear / far * sweep_to(&sweep, battery, soc + direction * far)

    cdef inline double position_price(
        self, const Battery* battery, const Traits* traits, const Rates* rates, bint going_on
    ) noexcept nogil:
        cdef const Coefficients* c = &self.c
        cdef double full = rates.sign * level(battery, traits), hours = traits.hours
        cdef double depth = battery.span * battery.spec.inverse_capacity, slack = 0, price
        if battery.depth > 1:  # The open range lies inside an older one, and is this far from it.
            slack = (battery.closing_span - battery.span) * battery.spec.inverse_capacity
        if going_on:
            price = c.slack * slack
        else:
            price = rates.turn + c.turn_depth * depth + c.turn_fresh / (1 + 100 * depth)
            price += c.turn_slack * slack + c.turn_fullness * full + c.turn_hours * hours
        price *= traits.dearness
        price += full * (rates.fullness + full * (rates.sign * c.lean + full * c.fullness_cubed))
        return price + c.size * traits.size + hours * (rates.hours + c.hours_squared * hours)

    cdef inline Rates step_rates(self, const Fleet* fleet, quanta_t served) noexcept nogil:
        cdef const Coefficients* c = &self.c
        cdef const level_t* bound = fleet.now.high if served > 0 else fleet.now.low
        cdef double load = <double>served / (fleet.total.high if served > 0 else fleet.total.low)
        cdef double full = 0
        cdef quanta_t going_on = 0
        cdef Py_ssize_t i
        cdef Rates rates
        cdef Battery battery
        for i in range(fleet.count):
            battery = battery_at(fleet, i)
            full += self.traits[i].share * level(&battery, &self.traits[i])
            going_on += continues(&battery, served) * bound[i]
        # How far the batteries that need not turn could meet the request by themselves.
        cdef double cover = 2 * min(<double>going_on / served, 1.5) - 1.5
        rates.sign = 1 if served > 0 else -1
        full *= rates.sign
        rates.hours = c.hours + c.hours_load * load + c.hours_lean * rates.sign
        rates.hours += full * (c.hours_fleet + c.hours_extreme * full)
        rates.turn = c.turn + c.turn_load * load + c.turn_cover * cover + c.turn_fleet * full
        rates.fullness = c.fullness + c.fullness_fleet * abs(full)
        return rates

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        cdef quanta_t width, direction = 1 if served > 0 else -1, need = magnitude(served)
        cdef const level_t* bound = fleet.now.high if served > 0 else fleet.now.low
        cdef const level_t* ends = fleet.limits.ceiling if served > 0 else fleet.limits.floor
        cdef Battery battery
        cdef Py_ssize_t i, offered = 0
        cdef double price
        for i in range(fleet.count):
            moves[i] = 0
        if need == 0:
            return 0
        cdef Rates rates = self.step_rates(fleet, served)
        for i in range(fleet.count):
            battery, width = battery_at(fleet, i), min(magnitude(bound[i]), need)
            if width == 0:
                continue
            price = self.wear_ahead(
                &battery, direction, width, magnitude(bound[i]), magnitude(ends[i] - battery.soc)
            )
            price *= self.traits[i].damage_price
            price += self.c.partial * (1 - <double>width / magnitude(bound[i]))
            price += self.position_price(
                &battery, &self.traits[i], &rates, continues(&battery, direction)
            )
            self.pieces[offered] = make_piece(price, width, i)
            offered += 1
        fill_cheapest(self.pieces, offered, need, direction, moves)
        return 0
