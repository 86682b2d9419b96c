"""The step loop."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy

from .feasible cimport draw_action
from ..memory cimport address
from ..random cimport seed_random
from .fleet cimport forced_moves, reward_of, served_part
from .presence cimport (
    add_duties, close_timed_step, draw_cost, move_by_timetable, offered, seen_charge
)
from .service cimport check_counters
from .transition cimport transition

import numpy as np

from ..._support.checks import MAX_REQUEST, whole_number, whole_numbers

cdef quanta_t LARGEST_REQUEST = MAX_REQUEST
cdef Py_ssize_t LONGEST_STRETCH = 1 << 19  # See `check_counters`.
cdef double STRETCH_NANOSECONDS = 5e7
# A shorter step is over before another thread could use the GIL.
cdef double RELEASE_NANOSECONDS = 3e4
cdef object INT64 = np.dtype(np.int64)
cdef object ndarray = np.ndarray, empty = np.empty


cdef quanta_t read_request(request) except? -1:
    if (type(request) is int or type(request) is INT64.type) and (
        -MAX_REQUEST <= request <= MAX_REQUEST
    ):
        return request
    return whole_number(request, "request", -LARGEST_REQUEST, LARGEST_REQUEST)


cdef inline int check_move(const Fleet* fleet, Py_ssize_t i, quanta_t move) except -1 nogil:
    if not fleet.now.low[i] <= move <= fleet.now.high[i]:
        with gil:
            raise ValueError(
                f"infeasible action at step {fleet.steps}: battery {i} can move by "
                f"{fleet.now.low[i]} to {fleet.now.high[i]}, not by {move}"
            )
    return 0


cdef int narrow_moves(const int64_t* given, const Fleet* fleet, level_t* moves) except -1 nogil:
    cdef Py_ssize_t i
    for i in range(fleet.count):
        check_move(fleet, i, given[i])
        moves[i] = given[i]
    return 0


cdef int read_moves(given, const Fleet* fleet, level_t* moves) except -1:
    cdef Py_ssize_t i, count = fleet.count
    if type(given) is ndarray and given.dtype is INT64 and given.ndim == 1:
        given = given.tolist()
    if type(given) in (list, tuple) and len(given) == count:
        for i in range(count):
            move = given[i]
            if type(move) is not int or not fleet.now.low[i] <= move <= fleet.now.high[i]:
                break
            moves[i] = move
        else:
            return 0
    checked = whole_numbers(given, "moves", -LARGEST_REQUEST, LARGEST_REQUEST)
    if checked.shape != (count,):
        raise ValueError(f"moves must hold one number for each of {count} batteries, not {given!r}")
    return narrow_moves(<int64_t*>address(checked, INT64, count), fleet, moves)


cdef int check_sum(const Fleet* fleet, quanta_t served, const level_t* moves) except -1 nogil:
    cdef quanta_t total = 0
    cdef Py_ssize_t i
    for i in range(fleet.count):
        total += moves[i]
    if total != served:
        with gil:
            raise ValueError(
                f"infeasible action at step {fleet.steps}: the moves add up to {total}, "
                f"but the served request is {served}"
            )
    return 0


cdef void take_step(
    Fleet* fleet, quanta_t request, quanta_t served, level_t* moves, bint rewarded, Rows* rows
) noexcept nogil:
    cdef Py_ssize_t i
    cdef quanta_t charging = 0
    if fleet.presence != NULL:
        charging = fleet.presence.sites.charging
        add_duties(fleet, moves)
    if rewarded:
        fleet.last_reward = reward_of(fleet, request + fleet.service.basepoint - served, moves)
        for i in range(fleet.count if fleet.presence != NULL else 0):
            fleet.last_reward -= draw_cost(fleet, i)
    if rows.served != NULL:
        rows.served[0], rows.basepoints[0] = served + charging, fleet.service.basepoint + charging
        rows.served += 1
        rows.basepoints += 1
    if rows.requests != NULL:
        rows.requests[0] = request
        rows.requests += 1
    if fleet.presence == NULL:
        transition(fleet, request, served, moves)
    else:
        move_by_timetable(fleet, moves)
        close_timed_step(fleet, 0, &fleet.service, &fleet.recharge, request, served)
    if rows.soc != NULL:
        for i in range(fleet.count):
            rows.soc[i], rows.moves[i] = fleet.now.soc[i], moves[i]
        rows.soc += fleet.count
        rows.moves += fleet.count


cdef Rows rows_for(Py_ssize_t steps, Py_ssize_t count, soc, moves, served, basepoints) except *:
    cdef Rows rows = Rows(NULL, NULL, NULL, NULL, NULL)
    if soc is not None:
        rows.soc = <int64_t*>address(soc, INT64, steps * count)
        rows.moves = <int64_t*>address(moves, INT64, steps * count)
    if served is not None:
        rows.served = <int64_t*>address(served, INT64, steps)
        rows.basepoints = <int64_t*>address(basepoints, INT64, steps)
    return rows


cdef widened(const level_t* moves, Py_ssize_t count):
    action = empty(count, INT64)
    cdef int64_t* row = <int64_t*>address(action, INT64, count)
    cdef Py_ssize_t i
    for i in range(count):
        row[i] = moves[i]
    return action


@cython.final
cdef class Engine:
    def __cinit__(self, FleetState state not None, Dispatcher dispatcher not None, words):
        if dispatcher.count != state.fleet.count:
            raise ValueError("the dispatcher was made for another fleet")
        self.state = state
        self.dispatcher = dispatcher
        self.moves, self.scales = state.moves, True
        seed_random(&self.random, words)
        if dispatcher.target >= 0:
            state.steer_to(dispatcher.target)

    cpdef int check_idle(self) except -1:
        if self.busy:
            raise RuntimeError("a simulator cannot be stepped from inside its own step")
        return 0

    cdef int enter(self) except -1:
        self.check_idle()
        self.busy = True
        return 0

    cdef int prepare(self, Py_ssize_t steps) except -1:
        if self.state.fleet.total.cramped:
            self.state.make_room()
        check_counters(&self.state.fleet.service)
        return self.dispatcher.prepare(steps)

    cdef Py_ssize_t advance(
        self, const quanta_t* requests, Py_ssize_t steps, Rows* rows, bint last
    ) except -1 nogil:
        """Take up to `steps` steps, stopping early if a stack fills. Return how many.

        A run's reward follows from its totals, so a step's own is worked out only for a
        dispatcher that sees every step, and for the run's `last`.
        """
        cdef Fleet* fleet = &self.state.fleet
        cdef level_t* moves = self.moves
        cdef bint sees_all = self.dispatcher.sees_forced_steps
        cdef bint watched = sees_all or rows.soc != NULL or rows.served != NULL
        cdef Py_ssize_t t, quiet = 0 if watched or fleet.presence != NULL else steps - last
        cdef quanta_t request, served, stored
        for t in range(quiet):  # Most runs spend all their time here.
            served = served_part(fleet, requests[t] + fleet.service.basepoint)
            self.choose(fleet, requests[t], served, False)
            transition(fleet, requests[t], served, moves)
            if fleet.total.cramped:
                return t + 1
        for t in range(quiet, steps):
            request, stored = self.scaled(requests[t]), fleet.total.stored
            served = served_part(fleet, request + fleet.service.basepoint)
            if fleet.presence != NULL:
                fleet.total.stored = seen_charge(fleet, 0)
            try:
                self.choose(fleet, request, served, sees_all)
            finally:
                fleet.total.stored = stored
            if self.dispatcher.untrusted:
                check_sum(fleet, served, moves)
            take_step(fleet, request, served, moves, sees_all or t == steps - last, rows)
            if fleet.total.cramped:
                return t + 1
        return steps

    cdef inline quanta_t scaled(self, quanta_t request) noexcept nogil:
        if self.state.fleet.presence == NULL or not self.scales:
            return request
        return offered(&self.state.fleet, 0, request)

    cdef inline int choose(
        self, const Fleet* fleet, quanta_t request, quanta_t served, bint always_ask
    ) except -1 nogil:
        cdef const level_t* forced = forced_moves(fleet, served)
        if forced == NULL or always_ask:
            request += fleet.service.basepoint
            self.dispatcher.decide(fleet, &self.random, request, served, self.moves)
        elif fleet.count == 2:
            self.moves[0], self.moves[1] = forced[0], forced[1]
        else:
            memcpy(self.moves, forced, fleet.count * sizeof(level_t))
        return 0

    def run(self, signal, soc=None, moves=None, served=None, basepoints=None, scaled=None):
        """Follow an int64 signal. `soc` and `moves`, if given, get a row for each step, and
        the others an entry."""
        cdef Py_ssize_t stop, done = 0, steps = len(signal)
        cdef const quanta_t* requests = <quanta_t*>address(signal, INT64, steps)
        cdef Rows rows = rows_for(steps, self.state.fleet.count, soc, moves, served, basepoints)
        if scaled is not None:
            rows.requests = <int64_t*>address(scaled, INT64, steps)
        cdef Py_ssize_t stretch = min(
            1 + <Py_ssize_t>(STRETCH_NANOSECONDS / self.dispatcher.step_nanoseconds),
            LONGEST_STRETCH,
        )
        self.enter()
        try:
            while done < steps:
                stop = min(steps, done + stretch)
                while done < stop:
                    self.prepare(stop - done)
                    with nogil:
                        done += self.advance(requests + done, stop - done, &rows, stop == steps)
                try:
                    PyErr_CheckSignals()
                except BaseException:
                    if done < steps and not self.dispatcher.sees_forced_steps:
                        self.prepare(1)  # End on a step whose reward is known.
                        self.advance(requests + done, 1, &rows, True)
                    raise
        finally:
            self.busy = False

    def step(self, given_request, given_moves, soc=None, moves=None):
        """One step, written down in the same call, so that Ctrl-C cannot come between."""
        cdef Fleet* fleet = &self.state.fleet
        cdef quanta_t served, request = read_request(given_request)
        cdef Rows rows = rows_for(1, fleet.count, soc, moves, None, None)
        self.enter()
        try:
            self.prepare(1)
            if given_moves is not None:
                read_moves(given_moves, fleet, self.moves)
                request = self.scaled(request)
                served = served_part(fleet, request + fleet.service.basepoint)
                check_sum(fleet, served, self.moves)
                take_step(fleet, request, served, self.moves, True, &rows)
            elif self.dispatcher.step_nanoseconds < RELEASE_NANOSECONDS:
                self.advance(&request, 1, &rows, True)
            else:
                with nogil:
                    self.advance(&request, 1, &rows, True)
            return widened(self.moves, fleet.count)
        finally:
            self.busy = False

    def served(self, given_request):
        """Within a step, the request is the one that the policy was given, and so is scaled."""
        cdef quanta_t request = read_request(given_request)
        return self.state.served(request if self.busy else self.scaled(request))

    def random_action(self, request):
        cdef Fleet* fleet = &self.state.fleet
        cdef quanta_t served = self.served(request)
        action = empty(fleet.count, np.int32)
        cdef level_t* moves = <level_t*>address(action, np.int32, fleet.count)
        draw_action(fleet.count, fleet.now.low, fleet.now.high, served, &self.random, moves)
        return widened(moves, fleet.count)

    def random_words(self):
        return list(self.random.words)

    def set_random_words(self, words):
        if not any(words[:4]):
            raise ValueError("a random state of all zeros never changes")
        seed_random(&self.random, words)
