"""Many copies of one fleet, each on its own stretch of a signal, stepped in one call.

The copies make up one large fleet, so they share its lanes: battery i of copy k is its battery
i * stride + k.
"""

cimport cython
from libc.stdint cimport int64_t

from ..dispatch.projection cimport project
from ..dispatch.selection cimport Piece
from ..fleet.blueprint cimport Blueprint
from ..fleet.columns cimport WIDEST, Ageing
from ..fleet.fleet cimport Fleet, battery_at
from ..fleet.presence cimport (
    add_duties, close_timed_step, draw_cost, move_by_timetable, offered, set_time, start_at
)
from ..fleet.service cimport Charges, Recharge, Service, close_step, set_clock, start_service
from ..fleet.state cimport FleetState
from ..fleet.transition cimport move_fleet
from ..kernels.vector cimport MOST_BATCH_BATTERIES
from ..memory cimport Arena, address
from ..types cimport level_t, prefetch, quanta_t
from ..wear.battery cimport Battery, Spec
from ..wear.rewards cimport EXACT, PROXY_LITERAL, cost_of
from .rows cimport Rows

import numpy as np

cdef object empty = np.empty
cdef object SINGLE = np.dtype(np.float32), DOUBLE = np.dtype(np.float64)
cdef object FLAG = np.dtype(np.bool_), WHOLE = np.dtype(np.int64)

ctypedef fused real_t:
    float
    double


cdef inline void scale_wishes(
    const real_t* actions, Py_ssize_t stride, Py_ssize_t count, double charge, double discharge,
    double* wishes,
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double wish, farthest = 2.0 ** 40
    for k in range(count):
        wish = actions[k * stride]
        wish *= charge if wish > 0 else discharge
        wishes[k] = min(max(wish, -farthest), farthest)


cdef struct Copy:
    int64_t step  # The signal's request that the next step serves.
    int64_t steps_left  # In its episode.
    Service service


@cython.final
cdef class Environments:
    cdef Arena arena
    cdef FleetState state
    cdef Fleet* fleet
    cdef Recharge recharge
    cdef object signal
    cdef const quanta_t* requests
    cdef Py_ssize_t count, batteries, episode_steps
    cdef Py_ssize_t stride  # The copies, and spare ones that never move.
    cdef double request_scale
    cdef bint busy, in_lanes
    cdef bint by_tables, by_totals  # Two quick ways to a step's costs: see `move_at_a_cost`.
    cdef readonly Py_ssize_t ended  # How many copies have no steps left.
    # For each copy:
    cdef Copy* copies
    cdef double* asked  # Its next request, with the basepoint.
    cdef double* served
    # For each battery of each copy:
    cdef double* wishes
    cdef double* costs
    cdef double* wear_so_far
    cdef level_t* moves
    # For the batteries of one copy at a time:
    cdef double* desired
    cdef level_t* own_low
    cdef level_t* own_high
    cdef level_t* own_moves
    cdef Piece* pieces
    # See `use_rows`:
    cdef Rows rows
    cdef object penalty_table
    cdef const double* penalties
    cdef double inverse_unit

    def __cinit__(
        self, Blueprint one not None, FleetState state not None, Py_ssize_t count, signal,
        Py_ssize_t episode_steps, double largest,
    ):
        """`state` holds at least `count` copies of `one`. `signal` ends in a spare request, which
        the last observation shows."""
        self.arena, self.state, self.fleet, self.signal = Arena(), state, &state.fleet, signal
        self.requests = <quanta_t*>address(signal, WHOLE, episode_steps + 1)
        self.count, self.stride, self.batteries = count, state.fleet.count // one.count, one.count
        if not 1 <= count <= self.stride:
            raise ValueError("the state does not hold that many copies")
        state.keep_wear_alone()
        if self.fleet.presence != NULL:
            state.hold_copies(self.stride)
            state.restart()
        self.episode_steps, self.ended, self.recharge = episode_steps, count, one.recharge
        self.request_scale = 1 / (largest + one.recharge.limit)
        self.copies = <Copy*>self.arena.take(count, sizeof(Copy))
        self.asked = <double*>self.arena.take(self.stride, sizeof(double))
        self.served = <double*>self.arena.take(self.stride, sizeof(double))
        self.wishes, self.moves = <double*>state.column(sizeof(double)), state.moves
        self.costs = <double*>state.column(sizeof(double))
        self.in_lanes = self.stride % WIDEST == 0 and self.fleet.lane_moves != NULL
        self.by_tables = (
            self.in_lanes and self.fleet.specs[0].stress_table != NULL
            and not self.fleet.limits.lossy and self.fleet.reward_kind != PROXY_LITERAL
            and self.fleet.presence == NULL
        )
        self.by_totals = self.fleet.limits.equipment != NULL and self.fleet.reward_kind == EXACT
        if self.by_totals:
            state.book_every_step()
            self.wear_so_far = <double*>state.column(sizeof(double))
        if self.by_tables and self.fleet.reward_kind == EXACT:
            self.fleet.closing_costs = self.costs
        self.desired = <double*>self.arena.take(self.batteries, sizeof(double))
        self.own_low = <level_t*>self.arena.take(self.batteries, sizeof(level_t))
        self.own_high = <level_t*>self.arena.take(self.batteries, sizeof(level_t))
        self.own_moves = <level_t*>self.arena.take(self.batteries, sizeof(level_t))
        self.pieces = <Piece*>self.arena.take(2 * self.batteries, sizeof(Piece))

    cdef int check_idle(self) except -1:
        if self.busy:
            raise RuntimeError("an environment cannot be used by two threads at once")
        return 0

    def start_episode(self, Py_ssize_t k, random):
        """At a step of the signal that a NumPy generator draws."""
        self.restart(k, random.integers(len(self.signal) - self.episode_steps))

    cpdef restart(self, Py_ssize_t k, Py_ssize_t start):
        """Begin copy k's next episode at this step of the signal."""
        cdef Py_ssize_t i
        self.check_idle()
        if not (0 <= k < self.count and 0 <= start < len(self.signal) - self.episode_steps):
            raise ValueError("the episode does not lie within the signal")
        for i in range(self.batteries):
            self.state.restart_battery(i * self.stride + k)
        self.ended -= self.copies[k].steps_left == 0
        self.copies[k].step, self.copies[k].steps_left = start, self.episode_steps
        self.copies[k].service = start_service(&self.recharge, self.charges(k))
        if self.fleet.presence != NULL:
            start_at(self.fleet, k, self.time_of(k), &self.copies[k].service, &self.recharge)
        self.ask(k)

    cdef inline int64_t time_of(self, Py_ssize_t k) noexcept nogil:
        return self.fleet.presence.table.start + (self.copies[k].step if k < self.count else 0)

    cdef inline void ask(self, Py_ssize_t k) noexcept nogil:
        cdef quanta_t request = self.requests[self.copies[k].step]
        if self.fleet.presence != NULL:
            request = offered(self.fleet, k, request)
        self.asked[k] = request + self.copies[k].service.basepoint

    cdef inline Charges charges(self, Py_ssize_t k) noexcept nogil:
        return Charges(self.fleet.now.soc + k, self.batteries, self.stride)

    cdef bint read_wishes(self, const real_t* actions, bint in_quanta) noexcept nogil:
        """Return whether they are all finite."""
        cdef Py_ssize_t k, i, batteries = self.batteries, count = self.count
        cdef double charge, discharge
        cdef double* wishes
        cdef int all_finite = 1
        for k in range(count * batteries):
            all_finite &= actions[k] - actions[k] == 0
        for i in range(batteries):
            wishes = self.wishes + i * self.stride
            discharge = 1 if in_quanta else self.fleet.specs[i * self.stride].discharge
            charge = 1 if in_quanta else self.fleet.specs[i * self.stride].charge
            if batteries == 2:  # With the stride known, the compiler uses vectors.
                scale_wishes(actions + i, 2, count, charge, discharge, wishes)
            else:
                scale_wishes(actions + i, batteries, count, charge, discharge, wishes)
        return all_finite

    cdef inline quanta_t bounds_of(self, Py_ssize_t k) noexcept nogil:
        """Fill `own_low` and `own_high`, and return what the copy can serve."""
        cdef quanta_t least = 0, most = 0
        cdef Py_ssize_t i
        for i in range(self.batteries):
            self.own_low[i] = self.fleet.now.low[i * self.stride + k]
            self.own_high[i] = self.fleet.now.high[i * self.stride + k]
            least += self.own_low[i]
            most += self.own_high[i]
        return min(max(<quanta_t>self.asked[k], least), most)

    cdef void choose(self, Py_ssize_t k) noexcept nogil:
        cdef quanta_t served = self.bounds_of(k)
        cdef Py_ssize_t i
        for i in range(self.batteries):
            self.desired[i] = self.wishes[i * self.stride + k]
        project(
            self.batteries, self.own_low, self.own_high, served, self.desired, self.pieces,
            self.own_moves,
        )
        for i in range(self.batteries):
            self.moves[i * self.stride + k] = self.own_moves[i]
        self.served[k] = served

    cdef void choose_all(self) noexcept nogil:
        cdef Py_ssize_t k
        if self.batteries == 2 and self.in_lanes:
            self.fleet.kernels.project_pairs(
                &self.fleet.now, self.stride, self.asked, self.wishes, self.moves, self.served
            )
        elif self.batteries <= <int>MOST_BATCH_BATTERIES and self.in_lanes:
            self.fleet.kernels.project_fleets(
                &self.fleet.now, self.batteries, self.stride, self.asked, self.wishes, self.moves,
                self.served,
            )
        else:
            for k in range(self.count):
                self.choose(k)
        self.rest_the_ended()

    cdef void rest_the_ended(self) noexcept nogil:
        cdef Py_ssize_t k, i
        for k in range(self.count if self.ended else 0):
            for i in range(self.batteries if self.copies[k].steps_left == 0 else 0):
                self.moves[i * self.stride + k] = 0

    cdef void find_costs(self, Py_ssize_t first) noexcept nogil:
        """Of one battery in every copy. Without losses, a move that closes no cycle costs the
        difference of two entries in a table, and the transition supplies the others."""
        cdef const Fleet* fleet = self.fleet
        cdef const Spec* spec = &fleet.specs[first]
        cdef bint exact = fleet.reward_kind == EXACT
        cdef Battery battery
        cdef Py_ssize_t i
        if self.by_tables:
            fleet.kernels.range_costs(
                &fleet.now, self.moves, first, first + self.stride,
                spec.stress_table if exact else spec.proxy_table,
                spec.weight * (0.5 if exact else 1), self.costs,
            )
            return
        for i in range(first, first + self.count):
            battery = battery_at(fleet, i)
            self.costs[i] = cost_of(&battery, fleet.reward_kind, self.moves[i])

    cdef void add_up_wear(self, double* wear) noexcept nogil:
        """Of each battery with cells. What a step adds to it is that step's cost."""
        cdef const Ageing* ageing = &self.fleet.now.ageing
        cdef const int64_t* lost = self.fleet.now.lost
        cdef Spec spec
        cdef Py_ssize_t i, battery
        for battery in range(self.batteries):
            spec = self.fleet.specs[battery * self.stride]
            for i in range(battery * self.stride, battery * self.stride + self.count):
                wear[i] = (
                    spec.weight * ageing.cycling[i] + spec.loss_weight * lost[i]
                    + spec.calendar_weight * ageing.calendar[i]
                )
            if spec.standby != 0:
                for i in range(battery * self.stride, battery * self.stride + self.count):
                    wear[i] += spec.loss_weight * spec.standby * self.fleet.heat.rests[i]

    cdef void move_at_a_cost(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef bint timed = self.fleet.presence != NULL
        if timed:
            add_duties(self.fleet, self.moves)
        if self.by_totals:
            self.add_up_wear(self.wear_so_far)
        else:
            for i in range(self.batteries):
                self.find_costs(i * self.stride)
            for i in range(self.fleet.count if timed else 0):
                self.costs[i] += draw_cost(self.fleet, i)
        if timed:
            move_by_timetable(self.fleet, self.moves)
        else:
            move_fleet(self.fleet, self.moves)
        if self.by_totals:
            self.add_up_wear(self.costs)
            for i in range(self.fleet.count):
                self.costs[i] -= self.wear_so_far[i]

    cdef quanta_t close_by_timetable(self, Py_ssize_t k) noexcept nogil:
        cdef Service* service = &self.copies[k].service
        return close_timed_step(
            self.fleet, k, service, &self.recharge, <quanta_t>self.asked[k] - service.basepoint,
            <quanta_t>self.served[k],
        )

    cdef void advance(self, double* rewards, int64_t* unserved, char* over) noexcept nogil:
        cdef Py_ssize_t k, i, count = self.count, ended = 0
        cdef const quanta_t* requests = self.requests
        cdef const double* costs
        cdef double* asked = self.asked
        cdef const double* served = self.served
        cdef Copy* copies = self.copies
        cdef Copy* copy
        cdef quanta_t shortfall
        cdef double penalty = self.fleet.shortfall_penalty
        cdef bint timed = self.fleet.presence != NULL
        self.move_at_a_cost()
        for k in range(count):
            copy = &copies[k]
            if copy.steps_left == 0:
                rewards[k], unserved[k], over[k] = 0, 0, True
                for i in range(self.batteries):
                    self.costs[i * self.stride + k] = self.moves[i * self.stride + k] = 0
                continue
            if timed:
                shortfall = self.close_by_timetable(k)
            else:
                shortfall = close_step(
                    &copy.service, &self.recharge, <quanta_t>asked[k] - copy.service.basepoint,
                    <quanta_t>served[k], self.charges(k),
                )
            rewards[k], unserved[k] = 0 - penalty * shortfall, shortfall
            copy.step += 1
            copy.steps_left -= 1
            prefetch(requests + copy.step + 8)  # Each copy reads its own part of the signal.
            ended += copy.steps_left == 0
            over[k] = copy.steps_left == 0
        self.ended += ended
        for k in range(count):  # In a short loop, these scattered reads overlap.
            asked[k] = requests[copies[k].step] + copies[k].service.basepoint
        for k in range(count if timed else 0):
            self.ask(k)
        for i in range(self.batteries):
            costs = self.costs + i * self.stride
            for k in range(count):
                rewards[k] -= costs[k]

    cdef void observe(self, float* rows) noexcept nogil:
        cdef Py_ssize_t k, i, count = self.count
        cdef Py_ssize_t batteries = self.batteries, width = 2 * self.batteries + 1
        cdef const level_t* soc = self.fleet.now.soc
        cdef const level_t* heading = self.fleet.now.heading
        cdef const level_t* span = self.fleet.now.span
        cdef double scale
        for i in range(batteries):
            scale = 2 * self.fleet.specs[i * self.stride].inverse_capacity
            for k in range(count):
                rows[k * width + i] = scale * soc[k] - 1
                rows[k * width + batteries + i] = scale * (soc[k] - heading[k] * span[k]) - 1
            soc, heading, span = soc + self.stride, heading + self.stride, span + self.stride
        scale = self.request_scale
        for k in range(count):
            rows[k * width + width - 1] = self.asked[k] * scale

    def step(self, actions, bint in_quanta):
        """Step each copy that has steps left. Actions are shares of the rates, or quanta, in
        single or double precision.

        Returns observations, rewards, which copies have ended, and unserved quanta.
        """
        cdef Py_ssize_t count = self.count, width = 2 * self.batteries + 1
        cdef bint single = actions.dtype is SINGLE
        cdef void* given = address(actions, SINGLE if single else DOUBLE, count * self.batteries)
        tables = (
            empty((count, width), SINGLE), empty(count), empty(count, FLAG), empty(count, WHOLE)
        )
        cdef float* rows = <float*>address(tables[0], SINGLE, count * width)
        cdef double* rewards = <double*>address(tables[1], DOUBLE, count)
        cdef char* over = <char*>address(tables[2], FLAG, count)
        cdef int64_t* unserved = <int64_t*>address(tables[3], WHOLE, count)
        self.check_idle()
        if not (
            self.read_wishes(<float*>given, in_quanta) if single
            else self.read_wishes(<double*>given, in_quanta)
        ):
            raise ValueError("an action holds NaN or infinity")
        if self.fleet.total.cramped:
            self.state.make_room()
        self.busy = True
        with nogil:
            self.choose_all()
            self.advance(rewards, unserved, over)
            self.observe(rows)
        self.busy = False
        return tables

    def use_rows(self, Rows rows not None, penalties, double unit):
        """For `Regulation-v1`. `penalties` has the cost of an unserved quantum at each step of the
        signal, and rewards count `unit` as 1."""
        rows.check_fits(self.state)
        if rows.agents.copies != self.count:
            raise ValueError("these rows were made for another number of copies")
        self.penalties = <double*>address(penalties, DOUBLE, len(self.signal))
        self.rows, self.penalty_table, self.inverse_unit = rows, penalties, 1 / unit

    cdef observe_rows(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            self.rows.asked[k] = self.asked[k]
            self.rows.basepoint[k] = self.copies[k].service.basepoint
        return self.rows.observe(self.state)

    cdef void share_rewards(
        self, const int64_t* unserved, double* rewards, int64_t* moves, double* shares
    ) noexcept nogil:
        """After `advance`. `moves` and `shares` get an entry for each battery of each copy."""
        cdef Py_ssize_t k, i, batteries = self.batteries, stride = self.stride
        cdef const level_t* made = self.moves
        cdef const double* costs = self.costs
        cdef double penalty, scale = self.inverse_unit
        for k in range(self.count):
            for i in range(batteries):
                moves[i], shares[i] = made[i * stride + k], 0 - scale * costs[i * stride + k]
            rewards[k] *= scale
            if unserved[k]:
                penalty = scale * unserved[k] * self.penalties[self.copies[k].step - 1]
                rewards[k] -= penalty
                self.rows.blame(self.fleet, k, moves, penalty, shares)
            moves += batteries
            shares += batteries

    def step_rows(self, actions):
        """As `step`, with rows for observations. It adds the moves and the rewards by battery."""
        cdef Py_ssize_t k, count = self.count, size = count * self.batteries
        if self.rows is None:
            raise ValueError("it has no rows")
        shape = count, self.batteries
        tables = (
            empty(count), empty(count, FLAG), empty(count, WHOLE), empty(shape, WHOLE), empty(shape)
        )
        cdef double* rewards = <double*>address(tables[0], DOUBLE, count)
        cdef char* over = <char*>address(tables[1], FLAG, count)
        cdef int64_t* unserved = <int64_t*>address(tables[2], WHOLE, count)
        cdef int64_t* moves = <int64_t*>address(tables[3], WHOLE, size)
        cdef double* shares = <double*>address(tables[4], DOUBLE, size)
        self.check_idle()
        if self.fleet.total.cramped:
            self.state.make_room()
        self.busy = True
        try:
            for k in range(count):
                self.rows.asked[k] = self.asked[k]
            self.rows.split(self.state, actions, self.served)
            with nogil:
                self.rest_the_ended()
                self.advance(rewards, unserved, over)
                self.share_rewards(unserved, rewards, moves, shares)
            return self.observe_rows(), *tables
        finally:
            self.busy = False

    def observations(self):
        if self.rows is not None:
            return self.observe_rows()
        table = np.empty((self.count, 2 * self.batteries + 1), np.float32)
        self.observe(<float*>address(table, np.float32, table.size))
        return table

    def limits(self):
        """A row for each copy: its lowest moves, its highest moves, and the served request."""
        cdef Py_ssize_t k, i, width = 2 * self.batteries + 1
        self.check_idle()
        table = np.empty((self.count, width), np.int64)
        cdef int64_t* row = <int64_t*>address(table, np.int64, self.count * width)
        for k in range(self.count):
            row[width - 1] = self.bounds_of(k)
            for i in range(self.batteries):
                row[i], row[self.batteries + i] = self.own_low[i], self.own_high[i]
            row += width
        return table

    def totals(self, Py_ssize_t k):
        """One copy's wear, and its unserved share."""
        cdef double wear = 0
        cdef Py_ssize_t i
        if not 0 <= k < self.count:
            raise IndexError(k)
        for i in range(self.batteries):
            wear += self.state.battery_cost(i * self.stride + k, True)
        cdef const Service* service = &self.copies[k].service
        return wear, <double>service.unserved / max(service.requested, 1)

    def places(self):
        return [
            (
                copy.step, copy.steps_left, copy.service.requested, copy.service.unserved,
                copy.service.basepoint,
            )
            for copy in self.copies[:self.count]
        ]

    def set_place(self, Py_ssize_t k, step, steps_left, requested, unserved, basepoint):
        """The inverse of `places`, for one copy. It restarts that copy's batteries."""
        if not 0 <= steps_left <= self.episode_steps:
            raise ValueError("the episode does not lie within the signal")
        self.restart(k, step + steps_left - self.episode_steps if step else 0)
        if step + steps_left >= len(self.signal):
            raise ValueError("the episode does not lie within the signal")
        self.copies[k].step, self.copies[k].steps_left = step, steps_left
        self.copies[k].service = Service(basepoint, 0, requested, unserved)
        set_clock(&self.copies[k].service, &self.recharge, self.episode_steps - steps_left)
        self.ask(k)
        self.ended += steps_left == 0

    def steering(self):
        """What each copy's recharging wants, under a timetable."""
        return [
            self.fleet.presence.sites[k].steering
            for k in range(self.count if self.fleet.presence != NULL else 0)
        ]

    def resume(self, steering):
        """Once the places are set and the state is restored."""
        cdef Py_ssize_t k
        for k in range(self.stride if self.fleet.presence != NULL else 0):
            set_time(self.fleet, k, self.time_of(k))
            if k < self.count:
                self.fleet.presence.sites[k].steering = steering[k]
                self.ask(k)
