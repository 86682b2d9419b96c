"""The action of least wear now plus wear to come, which one network tells for every battery."""

cimport cython
from libc.string cimport memcpy, memset

from ..dispatch.auction cimport Auction
from ..dispatch.cheapest cimport Cheapest
from ..dispatch.selection cimport fill_cheapest, make_piece
from ..fleet.blueprint cimport Blueprint
from ..fleet.columns cimport padded
from ..fleet.fleet cimport Fleet, battery_at, reward_of
from ..kernels.vector cimport ROW_MULTIPLE, Network
from ..memory cimport address
from ..random cimport Random, uniform
from ..types cimport level_t, magnitude, quanta_t
from ..wear.battery cimport Battery, Spec, calendar_damage, has_cells, soc_after
from ..wear.rewards cimport RewardKind, fill_costs
from .value_features cimport MoveFeatures, StepFeatures, Traits, move_features

import numpy as np

cdef enum:
    STOPS = 3  # The moves of a battery at which the network is asked.
    FEW_BATTERIES = 16

cdef Traits example_traits
cdef StepFeatures example_step
cdef MoveFeatures example_move
TRAITS = np.asarray(<Traits[:1]>&example_traits).dtype
INPUT_NAMES = (
    np.asarray(<StepFeatures[:1]>&example_step).dtype.names
    + np.asarray(<MoveFeatures[:1]>&example_move).dtype.names
)


cdef class ValueDispatcher(Cheapest):
    """`weights` has a row of biases, then a row for each input. `pull` draws a battery back
    that strays far from the fleet's fullness. A cell's calendar ageing at the SoC that a move
    leaves it with is charged for `horizon` further steps."""

    cdef Network network
    cdef Traits* traits
    cdef StepFeatures step
    cdef double middle, inverse_reach  # As a battery's, for the whole fleet.
    cdef double pull, horizon
    cdef MoveFeatures moved[STOPS]
    cdef float* features
    # For a large fleet with cells: `marginal`'s bids, to which the values are added.
    cdef Auction auction
    cdef double money_unit
    cdef float* extra_idle
    cdef float* extra_price

    def __cinit__(
        self, Blueprint blueprint, RewardKind kind, bint tries_exact, traits, weights, output,
        int activation, double pull, double horizon, *learning,
    ):
        cdef Network* network = &self.network
        cdef Py_ssize_t i, size = self.count * sizeof(Traits)
        network.hidden, network.activation = len(output), activation
        network.stride = (network.hidden + ROW_MULTIPLE - 1) // ROW_MULTIPLE * ROW_MULTIPLE
        network.state_inputs = sizeof(StepFeatures) // sizeof(float)
        network.action_inputs = sizeof(MoveFeatures) // sizeof(float)
        network.weights = self.padded_rows(weights, 1 + len(INPUT_NAMES))
        network.output = self.padded_rows(output, 1)
        self.features = <float*>self.arena.take(STOPS * network.stride, sizeof(float))
        self.traits = <Traits*>self.arena.take(self.count, sizeof(Traits))
        memcpy(self.traits, address(traits.view(np.float64), np.float64, size // 8), size)
        cdef double reach = 0
        for i in range(self.count):
            self.middle += self.traits[i].middle
            reach += 1 / self.traits[i].inverse_reach
        self.inverse_reach, self.pull, self.horizon = 1 / reach, pull, horizon
        self.step_nanoseconds += self.count * (500.0 + 20.0 * network.stride)

    def add_to_bids(self, Auction auction not None, double money_unit):
        """From now on. `auction` counts money in units of `money_unit`."""
        if auction.count != self.count:
            raise ValueError("the auction was made for another fleet")
        self.auction, self.money_unit = auction, money_unit
        self.extra_idle = <float*>self.arena.take(padded(self.count), sizeof(float))
        self.extra_price = <float*>self.arena.take(padded(self.count), sizeof(float))
        auction.bidding.extra_idle, auction.bidding.extra_price = self.extra_idle, self.extra_price

    cdef float* padded_rows(self, table, Py_ssize_t rows) except NULL:
        """A copy whose rows start on cache lines, so that no vector load straddles two."""
        cdef Py_ssize_t row, hidden = self.network.hidden, stride = self.network.stride
        cdef const float* given = <float*>address(table, np.float32, rows * hidden)
        cdef float* copy = <float*>self.arena.take(rows * stride, sizeof(float))
        for row in range(rows):
            memcpy(copy + row * stride, given + row * hidden, hidden * sizeof(float))
        return copy

    cdef void evaluate(
        self, const Battery* battery, Py_ssize_t i, const quanta_t* socs, int count, double* ahead
    ) noexcept nogil:
        """For a move to each SoC, fill a row of `features`, and tell the wear still to come."""
        cdef const Spec* spec = battery.spec
        cdef MoveFeatures* moved = self.moved
        cdef float values[STOPS]
        cdef double stray
        cdef int k
        self.step.hours, self.step.dearness = self.traits[i].hours, self.traits[i].dearness
        for k in range(count):
            moved[k] = move_features(battery, &self.traits[i], &self.step, socs[k])
        self.kernels.evaluate(
            &self.network, <float*>&self.step, <float*>moved, count, self.features, values
        )
        for k in range(count):
            stray = moved[k].lead * moved[k].lead
            ahead[k] = self.traits[i].worth * (values[k] + self.pull * stray * stray)
            if has_cells(spec):
                ahead[k] += self.horizon * spec.calendar_weight * calendar_damage(battery, socs[k])

    cdef void price(
        self, const Fleet* fleet, Py_ssize_t i, quanta_t first, quanta_t stride, Py_ssize_t count,
        double* costs,
    ) noexcept nogil:
        """The value jumps where a battery starts to move, and is taken as straight from there."""
        cdef Battery battery = battery_at(fleet, i)
        cdef Py_ssize_t k, last = count - 1, moving = 0
        fill_costs(&battery, self.kind, first, stride, count, costs)
        while moving < last and stride * (
            soc_after(&battery, first + moving * stride) - battery.soc
        ) <= 0:
            moving += 1
        cdef quanta_t socs[STOPS]
        cdef double ahead[STOPS]
        # The three stops may coincide, and are then asked about once.
        cdef int start = moving > 0, end = start + (last > moving)
        socs[0] = soc_after(&battery, first)
        socs[start] = soc_after(&battery, first + moving * stride)
        socs[end] = soc_after(&battery, first + last * stride)
        self.evaluate(&battery, i, socs, end + 1, ahead)
        cdef double slope = (ahead[end] - ahead[start]) / max(last - moving, 1)
        for k in range(count):
            costs[k] += ahead[0] if k < moving else ahead[start] + slope * (k - moving)

    cdef void solve_on_hulls(
        self, const Fleet* fleet, quanta_t need, level_t* moves
    ) noexcept nogil:
        """Among many batteries nearly all rest or move in full, so only those two are priced."""
        if fleet.count <= <int>FEW_BATTERIES or fleet.limits.equipment != NULL:
            Cheapest.solve_on_hulls(self, fleet, need, moves)
            return
        cdef double ends[2]
        cdef Py_ssize_t i, offered = 0
        cdef quanta_t width
        for i in range(fleet.count):
            width = self.widths[i]
            if width > 0:
                self.price(fleet, i, moves[i], self.direction * width, 2, ends)
                self.pieces[offered] = make_piece((ends[1] - ends[0]) / width, width, i)
                offered += 1
        fill_cheapest(self.pieces, offered, need, self.direction, moves)

    cdef void value_bids(self, const Fleet* fleet, quanta_t served) noexcept nogil:
        """As in `price`, the value jumps where a battery starts to move, and is straight after."""
        cdef const level_t* bounds = fleet.now.high if served > 0 else fleet.now.low
        cdef quanta_t socs[STOPS]
        cdef double ahead[STOPS]
        cdef double slope
        cdef Battery battery
        cdef Py_ssize_t i
        for i in range(fleet.count):
            if bounds[i] == 0:
                continue
            battery = battery_at(fleet, i)
            socs[0], socs[2] = battery.soc, soc_after(&battery, bounds[i])
            socs[1] = battery.soc + min(max(socs[2] - battery.soc, -1), 1)
            self.evaluate(&battery, i, socs, STOPS, ahead)
            slope = (ahead[2] - ahead[1]) / max(magnitude(bounds[i]) - 1, 1)
            self.extra_idle[i] = (ahead[1] - slope - ahead[0]) / self.money_unit
            self.extra_price[i] = slope / self.money_unit

    cdef void survey(self, const Fleet* fleet, quanta_t request, quanta_t served) noexcept nogil:
        if request != 0:  # With none there is nothing to choose, and only training looks.
            self.step.direction = 1 if request > 0 else -1
        self.step.fleet_fullness = self.step.direction * self.inverse_reach * (
            fleet.total.stored + served - self.middle
        )

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        self.survey(fleet, request, served)
        if self.auction is None:
            return Cheapest.decide(self, fleet, random, request, served, moves)
        self.value_bids(fleet, served)
        return self.auction.decide(fleet, random, request, served, moves)


@cython.final
cdef class Explorer(ValueDispatcher):
    """Now and then puts random prices on the batteries' moves, and logs every step.

    A row of `log` holds the features after the step, summed over the batteries by their worth,
    and then the step's cost. Row 0 follows the last row.
    """

    cdef object table
    cdef double* log
    cdef Py_ssize_t rows
    cdef double chance, spread, shortfall_price
    cdef double* surcharges

    def __cinit__(
        self, Blueprint blueprint, RewardKind kind, bint tries_exact, traits, weights, output,
        int activation, double pull, double horizon, log, double chance, double spread,
        double shortfall_price,
    ):
        self.sees_forced_steps, self.step.direction = True, 1
        self.table, self.rows = log, len(log)
        self.log = <double*>address(log, np.float64, max(self.rows, 1) * (len(output) + 1))
        self.chance, self.spread, self.shortfall_price = chance, spread, shortfall_price
        self.surcharges = <double*>self.arena.take(self.count, sizeof(double))

    cdef void price(
        self, const Fleet* fleet, Py_ssize_t i, quanta_t first, quanta_t stride, Py_ssize_t count,
        double* costs,
    ) noexcept nogil:
        cdef Py_ssize_t k
        ValueDispatcher.price(self, fleet, i, first, stride, count, costs)
        for k in range(count):
            costs[k] += self.surcharges[i] * (first + k * stride)

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        cdef Py_ssize_t i, j, hidden = self.network.hidden
        cdef bint explores = uniform(random) < self.chance
        for i in range(self.count):
            self.surcharges[i] = self.spread * (2 * uniform(random) - 1) if explores else 0
        ValueDispatcher.decide(self, fleet, random, request, served, moves)

        cdef double* row = self.log + fleet.steps % self.rows * (hidden + 1)
        cdef const float* features = self.features
        cdef Battery battery
        cdef quanta_t soc
        cdef double worth, ahead
        memset(row, 0, hidden * sizeof(double))
        for i in range(self.count):
            battery, worth = battery_at(fleet, i), self.traits[i].worth
            soc = soc_after(&battery, moves[i])
            self.evaluate(&battery, i, &soc, 1, &ahead)
            for j in range(hidden):
                row[j] += worth * features[j]
        row[hidden] = self.shortfall_price * magnitude(request - served)
        row[hidden] -= reward_of(fleet, 0, moves)
        return 0
