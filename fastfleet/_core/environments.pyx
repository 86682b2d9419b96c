"""Many copies of one fleet, each on its own stretch of a signal, stepped in one call."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from .battery cimport Battery, switching_point
from .blueprint cimport Blueprint
from .memory cimport Arena, address
from .projection cimport project, project_pair
from .selection cimport Piece
from .state cimport Fleet, FleetState, served_part, transition
from .types cimport check_bounds, magnitude, prefetch, quanta_t

import numpy as np

cdef Py_ssize_t STRETCH_BATTERIES = 1 << 18  # Between looks for Ctrl-C.
cdef double FARTHEST_MOVE = 2.0 ** 40


cdef struct Copy:
    Fleet* fleet
    const quanta_t* request  # The one that the next step serves.
    int64_t steps_left


@cython.final
cdef class Environments:
    cdef Arena arena
    cdef list states
    cdef object signal
    cdef Copy* copies
    cdef Py_ssize_t count, batteries, episode_steps
    cdef double request_scale
    cdef double* rates  # Each battery's discharge limit, then its charge limit.
    cdef double* desired
    cdef quanta_t* moves
    cdef Piece* pieces
    cdef bint busy, cramped
    cdef readonly Py_ssize_t ended  # How many copies have no steps left.

    def __cinit__(self, list states not None, signal, Py_ssize_t episode_steps, double largest):
        """`signal` ends in one spare request, which the last observation shows."""
        cdef Blueprint blueprint = (<FleetState?>states[0]).blueprint
        cdef Py_ssize_t k, i
        self.arena, self.states, self.signal = Arena(), states, signal
        self.count, self.batteries = len(states), blueprint.count
        self.episode_steps, self.request_scale, self.ended = episode_steps, 1 / largest, self.count
        self.copies = <Copy*>self.arena.take(self.count, sizeof(Copy))
        self.rates = <double*>self.arena.take(2 * self.batteries, sizeof(double))
        self.desired = <double*>self.arena.take(self.batteries, sizeof(double))
        self.moves = <quanta_t*>self.arena.take(self.batteries, sizeof(quanta_t))
        self.pieces = <Piece*>self.arena.take(2 * self.batteries, sizeof(Piece))
        for i in range(self.batteries):
            self.rates[2 * i] = blueprint.batteries[i].discharge
            self.rates[2 * i + 1] = blueprint.batteries[i].charge
        for k in range(self.count):
            self.copies[k].fleet = &(<FleetState?>states[k]).fleet
            self.copies[k].request = <quanta_t*>address(signal, np.int64, episode_steps + 1)

    cdef int check_idle(self) except -1:
        if self.busy:
            raise RuntimeError("an environment cannot be used by two threads at once")
        return 0

    def restart(self, Py_ssize_t k, Py_ssize_t start):
        """Begin copy k's next episode at this step of the signal."""
        self.check_idle()
        if not (0 <= k < self.count and 0 <= start < len(self.signal) - self.episode_steps):
            raise ValueError("the episode does not lie within the signal")
        (<FleetState>self.states[k]).restart()
        self.ended -= self.copies[k].steps_left == 0
        self.copies[k].request = <quanta_t*>address(self.signal, np.int64, 1) + start
        self.copies[k].steps_left = self.episode_steps

    cdef inline void observe(self, const Copy* copy, float* row) noexcept nogil:
        cdef const Battery* battery
        cdef Py_ssize_t i
        for i in range(self.batteries):
            battery = &copy.fleet.batteries[i]
            row[i] = 2 * battery.inverse_capacity * battery.soc - 1
            row[self.batteries + i] = 2 * battery.inverse_capacity * switching_point(battery) - 1
        row[2 * self.batteries] = copy.request[0] * self.request_scale

    cdef inline void fetch_ahead(self, Py_ssize_t k) noexcept nogil:
        """The copies lie scattered in memory, so each link of the next ones is fetched early."""
        if k + 6 >= self.count:
            return
        cdef const Fleet* fleet = self.copies[k + 4].fleet
        cdef int line
        for line in range(2):
            prefetch(<char*>self.copies[k + 6].fleet + 64 * line)
        prefetch(self.copies[k + 6].request + 1)
        for line in range(5):
            prefetch(<char*>fleet.batteries + 64 * line)
        prefetch(fleet.low)
        fleet = self.copies[k + 2].fleet
        prefetch(fleet.batteries[0].stack)
        prefetch(fleet.batteries[self.batteries - 1].stack)

    cdef inline double advance(
        self, Copy* copy, const double* action, bint in_quanta, int64_t* unserved
    ) noexcept nogil:
        cdef quanta_t request = copy.request[0], served = served_part(copy.fleet, request)
        cdef double wish
        cdef Py_ssize_t i
        check_bounds(copy.steps_left > 0)
        for i in range(self.batteries):
            wish = action[i] if in_quanta else action[i] * self.rates[2 * i + (action[i] > 0)]
            self.desired[i] = min(max(wish, -FARTHEST_MOVE), FARTHEST_MOVE)
        if self.batteries == 2:
            project_pair(copy.fleet, served, self.desired, self.moves)
        else:
            project(copy.fleet, served, self.desired, self.pieces, self.moves)
        unserved[0] = magnitude(request - served)
        copy.request += 1
        copy.steps_left -= 1
        self.ended += copy.steps_left == 0
        return transition(copy.fleet, request, served, self.moves)

    def step(self, actions, bint in_quanta):
        """Step each copy that has steps left. Actions are shares of the rates, or quanta.

        Returns observations, rewards, which copies have ended, and unserved quanta.
        """
        cdef Py_ssize_t k, first, count = self.count, width = 2 * self.batteries + 1
        cdef Py_ssize_t stretch = 1 + STRETCH_BATTERIES // self.batteries
        cdef const double* wishes = <double*>address(actions, np.float64, count * self.batteries)
        cdef bint finite = True
        for k in range(count * self.batteries):
            finite &= wishes[k] - wishes[k] == 0
        if not finite:
            raise ValueError("an action holds NaN or infinity")
        tables = (
            np.empty((count, width), np.float32), np.zeros(count), np.empty(count, np.bool_),
            np.zeros(count, np.int64),
        )
        cdef float* rows = <float*>address(tables[0], np.float32, count * width)
        cdef double* rewards = <double*>address(tables[1], np.float64, count)
        cdef char* over = <char*>address(tables[2], np.bool_, count)
        cdef int64_t* unserved = <int64_t*>address(tables[3], np.int64, count)
        cdef Copy* copy
        self.check_idle()
        self.make_room()
        self.busy = True
        try:
            for first in range(0, count, stretch):
                with nogil:
                    for k in range(first, min(first + stretch, count)):
                        self.fetch_ahead(k)
                        copy = &self.copies[k]
                        if copy.steps_left > 0:
                            rewards[k] = self.advance(
                                copy, wishes + k * self.batteries, in_quanta, &unserved[k]
                            )
                        self.cramped |= copy.fleet.cramped
                        over[k] = copy.steps_left == 0
                        self.observe(copy, rows + k * width)
                PyErr_CheckSignals()
        finally:
            self.busy = False
        return tables

    cdef int make_room(self) except -1:
        cdef Py_ssize_t k
        for k in range(self.count if self.cramped else 0):
            if self.copies[k].fleet.cramped:
                (<FleetState>self.states[k]).make_room()
        self.cramped = False
        return 0

    def observations(self):
        cdef Py_ssize_t k, width = 2 * self.batteries + 1
        table = np.empty((self.count, width), np.float32)
        cdef float* rows = <float*>address(table, np.float32, self.count * width)
        for k in range(self.count):
            self.observe(&self.copies[k], rows + k * width)
        return table

    def limits(self):
        """A row for each copy: its lowest moves, its highest moves, and the served request."""
        cdef Py_ssize_t k, i, width = 2 * self.batteries + 1
        table = np.empty((self.count, width), np.int64)
        cdef int64_t* row = <int64_t*>address(table, np.int64, self.count * width)
        for k in range(self.count):
            for i in range(self.batteries):
                row[i] = self.copies[k].fleet.low[i]
                row[self.batteries + i] = self.copies[k].fleet.high[i]
            row[width - 1] = served_part(self.copies[k].fleet, self.copies[k].request[0])
            row += width
        return table

    def places(self):
        """Each copy's step in the signal, and its steps left."""
        cdef const quanta_t* start = <quanta_t*>address(self.signal, np.int64, 1)
        return [(copy.request - start, copy.steps_left) for copy in self.copies[:self.count]]

    def set_place(self, Py_ssize_t k, Py_ssize_t step, Py_ssize_t steps_left):
        """The inverse of `places`, for one copy. It restarts that copy's fleet."""
        if not 0 <= steps_left <= self.episode_steps:
            raise ValueError("the episode does not lie within the signal")
        self.restart(k, step + steps_left - self.episode_steps if step else 0)
        self.copies[k].request = <quanta_t*>address(self.signal, np.int64, 1) + step
        self.copies[k].steps_left = steps_left
        self.ended += steps_left == 0
