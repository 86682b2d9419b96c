"""Q-learning on the features of an extreme learning machine."""

from libc.math cimport fabs
from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from ..fleet.blueprint cimport Blueprint
from .actions cimport ActionSet
from ..fleet.dispatcher cimport Dispatcher
from ..fleet.feasible cimport draw_action
from ..memory cimport address
from ..random cimport Random, below, uniform
from .replay cimport Memory, Replay
from ..fleet.fleet cimport Fleet
from ..types cimport level_t, prefetch, quanta_t, trailing_zeros
from ..kernels.vector cimport LOOKAHEAD, ROW_MULTIPLE, Kernels, Network, active_kernels
from .visits cimport Visits, mix

import numpy as np

cdef enum:
    UPDATE_EVERY = 8
    BATCH = 128
    SURE_ROWS = 10

# Weights this many typical rewards large fit no Q function: they are on their way to infinity.
cdef double DIVERGED = 1e9


cdef inline int first_largest(const float* values, int count) noexcept nogil:
    cdef int k, best = 0
    for k in range(1, count):
        best = k if values[k] > values[best] else best
    return best


cdef inline uint64_t fingerprint(const float* inputs, Py_ssize_t count) noexcept nogil:
    cdef uint64_t key = count
    cdef int32_t bits
    cdef Py_ssize_t k
    for k in range(count):
        memcpy(&bits, inputs + k, sizeof(bits))
        key = mix(key, bits)
    return key


cdef class Elm(Dispatcher):
    """Takes the candidate of highest Q."""

    cdef Network network
    cdef const Kernels* kernels
    cdef ActionSet candidates
    cdef float* state_inputs
    cdef float* action_inputs
    cdef float* features
    cdef float* q

    def __cinit__(
        self, Blueprint blueprint, ActionSet candidates not None, weights, output, int activation,
        *learning,
    ):
        cdef Network* network = &self.network
        cdef Py_ssize_t row, rows = 3 * self.count + 3, hidden = len(output)
        network.hidden, network.activation = hidden, activation
        network.stride = (hidden + ROW_MULTIPLE - 1) // ROW_MULTIPLE * ROW_MULTIPLE
        network.state_inputs, network.action_inputs = 2 * self.count + 1, self.count + 1
        cdef const float* given = <float*>address(weights, np.float32, rows * hidden)
        cdef float* padded = self.aligned_rows(rows)
        for row in range(rows):
            memcpy(padded + row * network.stride, given + row * hidden, hidden * sizeof(float))
        network.weights = padded
        network.output = self.aligned_rows(1)
        memcpy(network.output, address(output, np.float32, hidden), hidden * sizeof(float))

        self.kernels, self.candidates = active_kernels(), candidates
        rows = candidates.limit + 1
        self.state_inputs = <float*>self.arena.take(self.input_count(rows), sizeof(float))
        self.action_inputs = self.state_inputs + network.state_inputs
        self.features = self.aligned_rows(rows)
        self.q = <float*>self.arena.take(rows, sizeof(float))
        self.step_nanoseconds = (
            candidates.limit * (self.count + 12) * (hidden + 100) / 8.0
            + 2 * candidates.greedy.step_nanoseconds
        )

    cdef float* aligned_rows(self, Py_ssize_t rows) except NULL:
        """Rows that start on cache lines, so that no vector load straddles two."""
        return <float*>self.arena.take(rows * self.network.stride, sizeof(float))

    cdef Py_ssize_t input_count(self, Py_ssize_t rows) noexcept nogil:
        return self.network.state_inputs + rows * self.network.action_inputs

    cdef void describe(self, const Fleet* fleet, quanta_t request, int rows) noexcept nogil:
        self.candidates.describe_state(fleet, request, self.state_inputs)
        self.candidates.describe_actions(fleet, rows, self.action_inputs)

    cdef void evaluate(self, int rows) noexcept nogil:
        """Fill `features` and `q` for the candidates just described."""
        self.kernels.evaluate(
            &self.network, self.state_inputs, self.action_inputs, rows, self.features, self.q
        )

    cdef level_t* candidate(self, Py_ssize_t row) noexcept nogil:
        return self.candidates.actions + row * self.count

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        cdef int actions = self.candidates.gather(fleet, random, served)
        if actions > 1:
            self.describe(fleet, request, actions)
            self.evaluate(actions)
        memcpy(moves, self.candidate(first_largest(self.q, actions)), self.count * sizeof(level_t))
        return 0

    def run_kernels(self, state, actions, float factor):
        """For tests and benchmarks: features and Q of each action and, from the packed
        features, the last one's Q and `factor` times its features."""
        cdef const Network* network = &self.network
        cdef int k, count = min(len(actions), self.candidates.limit + 1)
        cdef Py_ssize_t stride = network.stride, hidden = network.hidden
        tables = [np.zeros(shape, np.float32) for shape in [(count, stride), count, stride]]
        storage = np.zeros((count + 1) * stride, np.int16)
        cdef float* features = <float*>address(tables[0], np.float32, stride)
        cdef int16_t* packed = <int16_t*>address(storage, np.int16, 1)
        self.kernels.evaluate(
            network, <float*>address(state, np.float32, network.state_inputs),
            <float*>address(actions, np.float32, count * network.action_inputs), count, features,
            <float*>address(tables[1], np.float32, 1),
        )
        cdef float q[LOOKAHEAD + 1]
        cdef float unit = self.kernels.pack(network, features, count, packed)
        cdef const int16_t* rows[LOOKAHEAD + 1]
        for k in range(LOOKAHEAD + 1):
            rows[k] = packed + (count - 1) * hidden
        self.kernels.replay_q(network, rows, 1, q)
        factor *= unit
        self.kernels.weighted_sum(
            network, rows, &factor, 1, <float*>address(tables[2], np.float32, 1)
        )
        return tables[0][:, :hidden], tables[1], q[0] * unit, tables[2][:hidden]


cdef class ElmLearner(Elm):
    """Acts epsilon-greedily, and learns the output weights from replayed steps."""

    cdef Replay replay
    cdef Visits visits  # None for a constant step size.
    cdef int64_t steps
    cdef double discount, step_size, weight_limit
    cdef double* weights  # `network.output` in double precision, where tiny updates add up.
    cdef float* gradient
    cdef int16_t* packed
    cdef const int16_t** rows
    cdef float* row_q

    def __cinit__(
        self, Blueprint blueprint, ActionSet candidates, weights, output, int activation,
        Py_ssize_t replay, double discount, double step_size, bint by_visits,
    ):
        self.sees_forced_steps = True
        self.step_nanoseconds += 8.0 * (candidates.limit + 4) * self.network.stride
        self.replay = Replay(replay + 1, candidates.limit + 1, self.network.hidden)
        self.visits = Visits() if by_visits else None
        self.discount, self.step_size = discount, step_size
        self.weight_limit = DIVERGED / candidates.reward_scale
        self.weights = <double*>self.arena.take(self.network.hidden, sizeof(double))
        self.gradient = self.aligned_rows(1)
        self.packed = <int16_t*>self.aligned_rows(candidates.limit + 1)
        cdef Py_ssize_t rows = BATCH * (candidates.limit + 1) + LOOKAHEAD
        self.rows = <const int16_t**>self.arena.take(rows, sizeof(int16_t*))
        self.row_q = <float*>self.arena.take(rows, sizeof(float))

    cdef int prepare(self, Py_ssize_t steps) except -1:
        if self.visits is not None:
            self.visits.reserve(steps)
        return self.replay.reserve(steps)

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        cdef Memory* previous
        if fleet.steps > 0:
            previous = &self.replay.memories[self.replay.newest]
            previous.reward, previous.followed = fleet.last_reward, True
        self.act(fleet, random, request, served, moves)

        cdef double step_size = self.step_size
        cdef uint64_t pair = mix(0, request)
        cdef Py_ssize_t i
        if self.visits is not None:
            for i in range(self.count):
                pair = mix(mix(pair, fleet.now.soc[i]), moves[i])
            step_size /= self.visits.visit(pair)
        if self.steps >= BATCH and self.steps % UPDATE_EVERY == 0:
            self.learn(random, step_size)
        self.steps += 1
        return 0

    cdef int act(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        """Choose the moves, and remember every candidate's features."""
        cdef int actions = self.candidates.gather(fleet, random, served)
        cdef bint explores = actions > 1 and uniform(random) < 0.6 / (1 + 0.005 * self.steps)
        if explores:  # The draw may lie outside a search set, so it gets a row of its own.
            draw_action(
                self.count, fleet.now.low, fleet.now.high, served, random, self.candidate(actions)
            )
        cdef int rows = actions + explores
        cdef float unit
        self.describe(fleet, request, rows)
        cdef Memory* memory = self.replay.add(
            fingerprint(self.state_inputs, self.input_count(rows)), rows
        )
        if actions > 1 or memory.features == NULL:
            self.evaluate(rows)
        if memory.features == NULL:
            unit = self.kernels.pack(&self.network, self.features, rows, self.packed)
            self.replay.store(memory, self.packed, unit)
        memory.actions = actions
        memory.taken = actions if explores else first_largest(self.q, actions)
        memcpy(moves, self.candidate(memory.taken), self.count * sizeof(level_t))
        return 0

    cdef void draw_batch(
        self, Random* random, const Memory** before, const Memory** after
    ) noexcept nogil:
        cdef const Memory* memories = self.replay.memories
        cdef Py_ssize_t k, slot, slots = self.replay.slots, newest = self.replay.newest
        cdef int64_t stored = min(self.steps, slots - 1)
        cdef Random local = random[0]  # A copy stays in registers.
        for k in range(BATCH):
            slot = newest - 1 - below(&local, stored)
            slot += slots * (slot < 0)
            before[k], after[k] = memories + slot, memories + (slot + 1) * (slot + 1 < slots)
            prefetch(before[k])
            prefetch(<char*>(after[k] + 1) - 1)
        random[0] = local

    cdef void look_ahead(self, const Memory** before, const Memory** after) noexcept nogil:
        """Leave Q(s, a) in row_q[2k] and max Q(s', .) in row_q[2k + 1], in packed units."""
        cdef const int16_t** rows = self.rows
        cdef const int16_t* features
        cdef Py_ssize_t hidden = self.network.hidden, count = 2 * BATCH
        cdef Py_ssize_t j, k, action, others, choosers = 0
        # Steps with a choice are set apart, so that the loops over their actions are predictable.
        cdef int chooser[BATCH]
        cdef uint64_t bits
        cdef uint64_t[2] chooses = [0, 0]
        for k in range(BATCH):
            rows[2 * k] = before[k].features + before[k].taken * hidden
            rows[2 * k + 1] = after[k].features
            chooses[k >> 6] |= <uint64_t>(after[k].actions > 1) << (k & 63)
        for k in range(0, BATCH, 64):
            bits = chooses[k >> 6]
            while bits:
                chooser[choosers] = k + trailing_zeros(bits)
                choosers, bits = choosers + 1, bits & (bits - 1)
        for j in range(choosers):
            features, others = after[chooser[j]].features, after[chooser[j]].actions - 1
            for action in range(SURE_ROWS):  # A fixed count is predictable. The spare go unread.
                rows[count + action] = features + (action + 1) * hidden
            for action in range(SURE_ROWS, others):
                rows[count + action] = features + (action + 1) * hidden
            count += others
        rows[count] = rows[count + 1] = rows[count + 2] = rows[0]
        self.kernels.replay_q(&self.network, rows, count, self.row_q)

        cdef const float* next_q = self.row_q + 2 * BATCH
        cdef float best
        for j in range(choosers):
            best, others = self.row_q[2 * chooser[j] + 1], after[chooser[j]].actions - 1
            for action in range(others):
                best = best if best > next_q[action] else next_q[action]
            self.row_q[2 * chooser[j] + 1] = best
            next_q += others

    cdef int learn(self, Random* random, double step_size) except -1 nogil:
        cdef const Memory* before[BATCH]
        cdef const Memory* after[BATCH]
        cdef float factors[BATCH]
        cdef float error, discount = self.discount
        cdef Py_ssize_t k
        self.draw_batch(random, before, after)
        self.look_ahead(before, after)
        for k in range(BATCH):
            error = before[k].reward + discount * after[k].unit * self.row_q[2 * k + 1]
            error -= before[k].unit * self.row_q[2 * k]
            factors[k] = error * before[k].unit if before[k].followed else 0
            self.rows[k] = self.rows[2 * k]
        self.kernels.weighted_sum(&self.network, self.rows, factors, BATCH, self.gradient)

        for k in range(self.network.hidden):
            self.weights[k] += step_size * self.gradient[k] / <double>BATCH
            self.network.output[k] = self.weights[k]
            if not fabs(self.network.output[k]) < self.weight_limit:
                with gil:
                    raise ValueError(
                        f"the elm weights diverged at training step {self.steps:,}: "
                        f"lower step_size from {self.step_size:g}, or lower discount"
                    )
        return 0

    def output_weights(self):
        return np.array([self.network.output[j] for j in range(self.network.hidden)], np.float32)
