"""Candidate actions for the ELM policy."""

cimport cython
from libc.string cimport memcpy

from ..wear.battery cimport Battery, switching_point
from ..fleet.blueprint cimport Blueprint
from ..fleet.feasible cimport first_action, next_action
from ..random cimport below
from ..wear.rewards cimport EXACT, cost_of
from ..fleet.fleet cimport battery_at, forced_moves

cdef enum:
    RULES = 3


cdef inline void transfer(const Fleet* fleet, Random* random, level_t* moves) noexcept nogil:
    """Shift quanta between two random batteries: all that fit, or a random part."""
    cdef Py_ssize_t giver = below(random, fleet.count)
    cdef Py_ssize_t taker = (giver + 1 + below(random, fleet.count - 1)) % fleet.count
    cdef quanta_t amount = min(
        moves[giver] - fleet.now.low[giver], fleet.now.high[taker] - moves[taker]
    )
    if amount > 1 and below(random, 2):
        amount = 1 + below(random, amount)
    moves[giver] -= amount
    moves[taker] += amount


@cython.final
cdef class ActionSet:
    def __cinit__(
        self, Blueprint blueprint not None, RewardKind kind, Py_ssize_t limit,
        double largest_request, double typical_reward,
    ):
        cdef Py_ssize_t i
        self.arena = Arena()
        self.count, self.limit, self.kind = blueprint.count, limit, kind
        self.request_scale, self.reward_scale = 1 / largest_request, 1 / typical_reward
        self.actions = <level_t*>self.arena.take((limit + 1) * self.count, sizeof(level_t))
        self.rewards = <double*>self.arena.take(limit + 1, sizeof(double))
        self.move_scales = <double*>self.arena.take(self.count, sizeof(double))
        for i in range(self.count):
            self.move_scales[i] = 1.0 / max(
                blueprint.specs[i].charge, blueprint.specs[i].discharge, 1
            )
        self.balance = Balance(blueprint)
        self.greedy = Cheapest(blueprint, kind)
        self.marginal = Cheapest(blueprint, EXACT)

    cdef int gather(self, const Fleet* fleet, Random* random, quanta_t served) except -1 nogil:
        cdef Py_ssize_t i, found, count = self.count
        cdef level_t* row = self.actions
        first_action(count, fleet.now.low, fleet.now.high, served, row)
        if forced_moves(fleet, served) != NULL:
            return 1
        if count == 2:  # A pair's actions lie on a line.
            found = min(fleet.now.high[0] - row[0], row[1] - fleet.now.low[1]) + 1
            if found > self.limit:
                return self.search(fleet, random, served)
            for i in range(found):
                row[2 * i], row[2 * i + 1] = row[0] + i, row[1] - i
            return found
        for found in range(1, self.limit + 1):
            for i in range(count):
                row[count + i] = row[i]
            row += count
            if not next_action(count, fleet.now.low, fleet.now.high, row):
                return found
        return self.search(fleet, random, served)

    cdef int search(self, const Fleet* fleet, Random* random, quanta_t served) except -1 nogil:
        """Three rules' actions, and random walks of transfers away from each."""
        cdef Py_ssize_t k, parent, count = self.count
        cdef level_t* actions = self.actions
        self.greedy.decide(fleet, random, served, served, actions)
        self.marginal.decide(fleet, random, served, served, actions + count)
        self.balance.decide(fleet, random, served, served, actions + 2 * count)
        for k in range(RULES, self.limit):
            parent = below(random, k)
            memcpy(actions + k * count, actions + parent * count, count * sizeof(level_t))
            transfer(fleet, random, actions + k * count)
        return self.limit

    cdef void describe_state(
        self, const Fleet* fleet, quanta_t request, float* inputs
    ) noexcept nogil:
        cdef Py_ssize_t i, count = self.count
        cdef Battery battery
        inputs[count] = request * self.request_scale
        for i in range(count):
            battery = battery_at(fleet, i)
            inputs[i] = battery.soc * battery.spec.inverse_capacity
            inputs[count + 1 + i] = switching_point(&battery) * battery.spec.inverse_capacity

    cdef void describe_actions(self, const Fleet* fleet, int rows, float* inputs) noexcept nogil:
        cdef Py_ssize_t i, k, count = self.count
        cdef const level_t* actions = self.actions
        cdef double* rewards = self.rewards
        cdef RewardKind kind = self.kind
        cdef Battery battery
        cdef double scale
        for k in range(rows):
            rewards[k] = 0
        for i in range(count):
            battery, scale = battery_at(fleet, i), self.move_scales[i]
            for k in range(rows):
                inputs[k * (count + 1) + i] = actions[k * count + i] * scale
                rewards[k] -= cost_of(&battery, kind, actions[k * count + i])
        for k in range(rows):
            inputs[k * (count + 1) + count] = rewards[k] * self.reward_scale
