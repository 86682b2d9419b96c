"""The step loop."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy

from .feasible cimport draw_action
from .memory cimport address
from .random cimport seed_random
from .state cimport Fleet, forced_moves, served_part, transition

import numpy as np

from .._checks import MAX_REQUEST, whole_number, whole_numbers

cdef quanta_t LARGEST_REQUEST = MAX_REQUEST
# One stretch adds at most 2^20 * 2^40 to a counter, so one under 2^62 cannot overflow.
cdef Py_ssize_t LONGEST_STRETCH = 1 << 20
cdef quanta_t COUNTER_LIMIT = (<quanta_t>1) << 62
cdef double STRETCH_NANOSECONDS = 5e7
# A shorter step is over before another thread could use the GIL.
cdef double RELEASE_NANOSECONDS = 3e4
cdef object INT64 = np.dtype(np.int64)
cdef object ndarray = np.ndarray


cdef quanta_t read_request(request) except? -1:
    if (type(request) is int or type(request) is INT64.type) and (
        -MAX_REQUEST <= request <= MAX_REQUEST
    ):
        return request
    return whole_number(request, "request", -LARGEST_REQUEST, LARGEST_REQUEST)


cdef int read_moves(given, Py_ssize_t count, quanta_t* moves) except -1:
    cdef Py_ssize_t i
    if type(given) is ndarray and given.dtype is INT64 and given.ndim == 1:
        given = given.tolist()
    if type(given) in (list, tuple) and len(given) == count:
        for i in range(count):
            move = given[i]
            if type(move) is not int or not -MAX_REQUEST <= move <= MAX_REQUEST:
                break
            moves[i] = move
        else:
            return 0
    checked = whole_numbers(given, "moves", -LARGEST_REQUEST, LARGEST_REQUEST)
    if checked.shape != (count,):
        raise ValueError(f"moves must hold one number for each of {count} batteries, not {given!r}")
    memcpy(moves, address(checked, INT64, count), count * sizeof(quanta_t))
    return 0


cdef int check_feasible(const Fleet* fleet, quanta_t served, const quanta_t* moves) except -1 nogil:
    cdef quanta_t total = 0
    cdef Py_ssize_t i
    for i in range(fleet.count):
        if not fleet.low[i] <= moves[i] <= fleet.high[i]:
            with gil:
                raise ValueError(
                    f"infeasible action at step {fleet.steps}: battery {i} can move by "
                    f"{fleet.low[i]} to {fleet.high[i]}, not by {moves[i]}"
                )
        total += moves[i]
    if total != served:
        with gil:
            raise ValueError(
                f"infeasible action at step {fleet.steps}: the moves add up to {total}, "
                f"but the served request is {served}"
            )
    return 0


@cython.final
cdef class Engine:
    def __cinit__(self, FleetState state not None, Dispatcher dispatcher not None, words):
        if dispatcher.count != state.fleet.count:
            raise ValueError("the dispatcher was made for another fleet")
        self.state = state
        self.dispatcher = dispatcher
        self.action = np.zeros(state.fleet.count, INT64)
        self.moves = <quanta_t*>address(self.action, INT64, state.fleet.count)
        seed_random(&self.random, words)

    cdef int enter(self) except -1:
        if self.busy:
            raise RuntimeError("a simulator cannot be stepped from inside its own step")
        self.busy = True
        return 0

    cdef int prepare(self, Py_ssize_t steps) except -1:
        if self.state.fleet.cramped:
            self.state.make_room()
        if self.state.fleet.requested >= COUNTER_LIMIT:
            raise ValueError("over 2^62 quanta have been requested in all: use a larger quantum")
        return self.dispatcher.prepare(steps)

    cdef Py_ssize_t advance(
        self, const quanta_t* requests, Py_ssize_t steps, int64_t* soc_rows, int64_t* move_rows
    ) except -1 nogil:
        """Take up to `steps` steps, stopping early if a stack fills. Return how many."""
        cdef Fleet* fleet = &self.state.fleet
        cdef quanta_t* moves = self.moves
        cdef bint skips = not self.dispatcher.sees_forced_steps
        cdef bint untrusted = self.dispatcher.untrusted
        cdef const quanta_t* forced
        cdef quanta_t request, served
        cdef Py_ssize_t t, i
        for t in range(steps):
            request = requests[t]
            served = served_part(fleet, request)
            forced = forced_moves(fleet, served) if skips else NULL
            if forced != NULL:
                memcpy(moves, forced, fleet.count * sizeof(quanta_t))
            else:
                self.dispatcher.decide(fleet, &self.random, request, served, moves)
                if untrusted:
                    check_feasible(fleet, served, moves)
            transition(fleet, request, served, moves)
            if soc_rows != NULL:
                for i in range(fleet.count):
                    soc_rows[t * fleet.count + i] = fleet.batteries[i].soc
                    move_rows[t * fleet.count + i] = moves[i]
            if fleet.cramped:
                return t + 1
        return steps

    def run(self, signal, soc=None, moves=None):
        """Follow an int64 signal. `soc` and `moves`, if given, get a row for each step."""
        cdef Py_ssize_t done = 0, steps = len(signal), count = self.state.fleet.count, stretch
        cdef const quanta_t* requests = <quanta_t*>address(signal, INT64, steps)
        cdef int64_t* soc_rows = NULL
        cdef int64_t* move_rows = NULL
        if soc is not None:
            soc_rows = <int64_t*>address(soc, INT64, steps * count)
            move_rows = <int64_t*>address(moves, INT64, steps * count)
        cdef Py_ssize_t longest = min(
            1 + <Py_ssize_t>(STRETCH_NANOSECONDS / self.dispatcher.step_nanoseconds),
            LONGEST_STRETCH,
        )
        self.enter()
        try:
            while done < steps:
                stretch = min(steps - done, longest)
                self.prepare(stretch)
                with nogil:
                    stretch = self.advance(requests + done, stretch, soc_rows, move_rows)
                done += stretch
                if soc_rows != NULL:
                    soc_rows += stretch * count
                    move_rows += stretch * count
                PyErr_CheckSignals()
        finally:
            self.busy = False

    def step(self, given_request, given_moves):
        cdef Fleet* fleet = &self.state.fleet
        cdef quanta_t served, request = read_request(given_request)
        self.enter()
        try:
            self.prepare(1)
            if given_moves is not None:
                read_moves(given_moves, fleet.count, self.moves)
                served = served_part(fleet, request)
                check_feasible(fleet, served, self.moves)
                transition(fleet, request, served, self.moves)
            elif self.dispatcher.step_nanoseconds < RELEASE_NANOSECONDS:
                self.advance(&request, 1, NULL, NULL)
            else:
                with nogil:
                    self.advance(&request, 1, NULL, NULL)
            return self.action.copy()
        finally:
            self.busy = False

    def random_action(self, request):
        cdef Fleet* fleet = &self.state.fleet
        cdef quanta_t served = served_part(fleet, read_request(request))
        action = np.empty(fleet.count, INT64)
        cdef quanta_t* moves = <quanta_t*>address(action, INT64, fleet.count)
        draw_action(fleet.count, fleet.low, fleet.high, served, &self.random, moves)
        return action

    def random_words(self):
        return list(self.random.words)

    def set_random_words(self, words):
        if not any(words[:4]):
            raise ValueError("a random state of all zeros never changes")
        seed_random(&self.random, words)
