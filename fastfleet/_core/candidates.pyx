"""Candidate actions for the ELM policy."""

cimport cython
from libc.string cimport memcpy

from .battery cimport Battery, soc_after, switching_point
from .blueprint cimport Blueprint
from .feasible cimport first_action, next_action
from .random cimport below
from .rewards cimport EXACT, cost_of
from .state cimport forced_moves

cdef enum:
    RULES = 3


cdef inline void transfer(const Fleet* fleet, Random* random, quanta_t* moves) noexcept nogil:
    """Shift quanta between two random batteries: all that fit, or a random part."""
    cdef Py_ssize_t giver = below(random, fleet.count)
    cdef Py_ssize_t taker = (giver + 1 + below(random, fleet.count - 1)) % fleet.count
    cdef quanta_t amount = min(moves[giver] - fleet.low[giver], fleet.high[taker] - moves[taker])
    if amount > 1 and below(random, 2):
        amount = 1 + below(random, amount)
    moves[giver] -= amount
    moves[taker] += amount


@cython.final
cdef class Candidates:
    def __cinit__(
        self, Blueprint blueprint not None, RewardKind kind, Py_ssize_t limit,
        double largest_request, double typical_reward,
    ):
        cdef Py_ssize_t i
        self.arena = Arena()
        self.count, self.limit, self.kind = blueprint.count, limit, kind
        self.request_scale, self.reward_scale = 1 / largest_request, 1 / typical_reward
        self.actions = <quanta_t*>self.arena.take((limit + 1) * self.count, sizeof(quanta_t))
        self.rewards = <double*>self.arena.take(limit + 1, sizeof(double))
        self.move_scales = <double*>self.arena.take(self.count, sizeof(double))
        for i in range(self.count):
            self.move_scales[i] = 1.0 / max(
                blueprint.batteries[i].charge, blueprint.batteries[i].discharge, 1
            )
        self.balance = Balance(blueprint)
        self.greedy = Cheapest(blueprint, kind)
        self.marginal = Cheapest(blueprint, EXACT)

    cdef int gather(self, const Fleet* fleet, Random* random, quanta_t served) except -1 nogil:
        cdef Py_ssize_t i, found, count = self.count
        cdef quanta_t* row = self.actions
        first_action(count, fleet.low, fleet.high, served, row)
        if forced_moves(fleet, served) != NULL:
            return 1
        if count == 2:  # A pair's actions lie on a line.
            found = min(fleet.high[0] - row[0], row[1] - fleet.low[1]) + 1
            if found > self.limit:
                return self.search(fleet, random, served)
            for i in range(found):
                row[2 * i], row[2 * i + 1] = row[0] + i, row[1] - i
            return found
        for found in range(1, self.limit + 1):
            for i in range(count):
                row[count + i] = row[i]
            row += count
            if not next_action(count, fleet.low, fleet.high, row):
                return found
        return self.search(fleet, random, served)

    cdef int search(self, const Fleet* fleet, Random* random, quanta_t served) except -1 nogil:
        """Three rules' actions, and random walks of transfers away from each."""
        cdef Py_ssize_t k, parent, count = self.count
        cdef quanta_t* actions = self.actions
        self.greedy.decide(fleet, random, served, served, actions)
        self.marginal.decide(fleet, random, served, served, actions + count)
        self.balance.decide(fleet, random, served, served, actions + 2 * count)
        for k in range(RULES, self.limit):
            parent = below(random, k)
            memcpy(actions + k * count, actions + parent * count, count * sizeof(quanta_t))
            transfer(fleet, random, actions + k * count)
        return self.limit

    cdef void describe_state(
        self, const Fleet* fleet, quanta_t request, float* inputs
    ) noexcept nogil:
        cdef Py_ssize_t i, count = self.count
        cdef const Battery* battery
        inputs[count] = request * self.request_scale
        for i in range(count):
            battery = &fleet.batteries[i]
            inputs[i] = battery.soc * battery.inverse_capacity
            inputs[count + 1 + i] = switching_point(battery) * battery.inverse_capacity

    cdef void describe_actions(self, const Fleet* fleet, int rows, float* inputs) noexcept nogil:
        cdef Py_ssize_t i, k, count = self.count
        cdef const quanta_t* actions = self.actions
        cdef double* rewards = self.rewards
        cdef RewardKind kind = self.kind
        cdef Battery battery  # A copy stays in registers.
        cdef double scale
        for k in range(rows):
            rewards[k] = 0
        for i in range(count):
            battery, scale = fleet.batteries[i], self.move_scales[i]
            for k in range(rows):
                inputs[k * (count + 1) + i] = actions[k * count + i] * scale
                rewards[k] -= cost_of(&battery, kind, soc_after(&battery, actions[k * count + i]))
        for k in range(rows):
            inputs[k * (count + 1) + count] = rewards[k] * self.reward_scale
