"""A row of numbers for each battery, and moves from an action for each: see kernels/agents.h."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t

from ..dispatch.auction cimport Window, blocks_of, window_of
from ..fleet.blueprint cimport Blueprint
from ..fleet.columns cimport WIDEST, padded
from ..fleet.presence cimport seen_charge, steps_to_leave
from ..kernels.agents cimport KIND_COLUMNS, ROW_COLUMNS
from ..memory cimport address
from ..types cimport level_t, magnitude, quanta_t

import numpy as np

cdef object empty = np.empty, SINGLE = np.dtype(np.float32)


def stride_for(Py_ssize_t copies):
    """The copies and the spare ones that the lanes need."""
    return padded(copies) if copies > WIDEST else 1 << int(copies - 1).bit_length()


cdef class Rows:
    """For `copies` of the fleet `one`. `bidders` and `kinds` have an entry for each battery."""

    def __cinit__(
        self, Blueprint one not None, Py_ssize_t copies, bidders, kinds, double power, float hour
    ):
        cdef Agents* agents = &self.agents
        cdef Window window = window_of(one)
        self.arena, self.kinds = Arena(), kinds
        agents.batteries, agents.copies, agents.stride = one.count, copies, stride_for(copies)
        cdef Py_ssize_t width = min(agents.stride, <Py_ssize_t>WIDEST), slots = one.count * width
        agents.bidders = blocks_of(self.arena, np.repeat(bidders, width), slots)
        agents.kinds = <float*>address(kinds, SINGLE, one.count * KIND_COLUMNS)
        agents.by_mean, agents.hour = bidders["by_mean"].any(), hour
        agents.middle, agents.inverse_reach = window.middle, window.inverse_reach
        agents.inverse_power = 1 / power
        agents.asked = self.asked = <double*>self.arena.take(padded(copies), sizeof(double))
        agents.basepoint = self.basepoint = <double*>self.arena.take(padded(copies), sizeof(double))
        agents.start = <float*>self.arena.take(padded(slots), sizeof(float))
        agents.power = <float*>self.arena.take(padded(slots), sizeof(float))
        agents.room = <int32_t*>self.arena.take(padded(slots), sizeof(int32_t))
        if one.timetable.periods != NULL:
            agents.stored = self.stored = <int64_t*>self.arena.take(padded(copies), sizeof(int64_t))
            agents.steps_to_leave = self.steps_to_leave = <int32_t*>self.arena.take(
                padded(one.count * agents.stride), sizeof(int32_t)
            )

    cdef int check_fits(self, FleetState state) except -1:
        if state.fleet.count != self.agents.batteries * self.agents.stride or (
            (state.fleet.presence == NULL) != (self.stored == NULL)
        ):
            raise ValueError("these rows were made for another fleet")
        return 0

    cdef void note_presence(self, const Fleet* fleet) noexcept nogil:
        cdef Py_ssize_t i, k, battery
        for k in range(self.agents.copies):
            self.stored[k] = seen_charge(fleet, k)
            for battery in range(self.agents.batteries):
                i = battery * self.agents.stride + k
                self.steps_to_leave[i] = min(steps_to_leave(fleet, i, k), <int64_t>INT32_MAX)

    cdef observe(self, FleetState state):
        cdef Py_ssize_t copies = self.agents.copies, batteries = self.agents.batteries
        table = empty((copies, batteries, ROW_COLUMNS), SINGLE)
        cdef float* rows = <float*>address(table, SINGLE, copies * batteries * ROW_COLUMNS)
        with nogil:
            if self.stored != NULL:
                self.note_presence(&state.fleet)
            state.fleet.kernels.observe_rows(&state.fleet.now, &self.agents, rows)
        return table

    cdef int split(self, FleetState state, actions, double* served) except -1:
        cdef const float* given = <float*>address(
            actions, SINGLE, self.agents.copies * self.agents.batteries
        )
        cdef bint finite
        with nogil:
            finite = state.fleet.kernels.split_request(
                &state.fleet.limits, &state.fleet.now, &self.agents, given, state.moves, served
            )
        if not finite:
            raise ValueError("the action must hold finite numbers")
        return 0

    cdef void blame(
        self, const Fleet* fleet, Py_ssize_t k, const int64_t* moves, double penalty,
        double* rewards,
    ) noexcept nogil:
        cdef Py_ssize_t i, count = self.agents.batteries, stride = self.agents.stride
        cdef const level_t* power = (
            fleet.limits.charge if self.asked[k] > 0 else fleet.limits.discharge
        ) + k
        cdef double unused = 0
        for i in range(count):
            unused += max(power[i * stride] - magnitude(moves[i]), 0)
        for i in range(count):
            rewards[i] -= penalty * (
                max(power[i * stride] - magnitude(moves[i]), 0) / unused if unused else 1.0 / count
            )

    def decide(self, FleetState state not None, quanta_t request, act):
        """One fleet's moves, by `act`: a function from its rows to single-precision actions."""
        cdef Py_ssize_t i
        cdef double served
        self.check_fits(state)
        if self.agents.stride != 1:
            raise ValueError("these rows were made for several copies")
        self.basepoint[0] = state.fleet.service.basepoint
        self.asked[0] = request + state.fleet.service.basepoint
        self.split(state, act(self.observe(state)[0]), &served)
        moves = empty(state.fleet.count, np.int64)
        cdef int64_t* row = <int64_t*>address(moves, np.int64, state.fleet.count)
        for i in range(state.fleet.count):
            row[i] = state.moves[i]
        return moves
