"""Runs users' own policies inside the step loop."""

from libc.math cimport NAN
from libc.stdint cimport int64_t

from ...compiled cimport CompiledPolicy, Step
from ..wear.battery cimport Battery, added_damage, soc_after, switching_point
from ..fleet.blueprint cimport Blueprint
from ..fleet.dispatcher cimport Dispatcher
from ..fleet.engine cimport narrow_moves, read_moves
from ..random cimport Random
from ..fleet.fleet cimport Fleet, battery_at
from ..types cimport level_t, quanta_t


cdef class Callback(Dispatcher):
    """Asks a Python function of the request."""

    cdef object function

    def __cinit__(self, Blueprint blueprint, function):
        self.function = function
        self.sees_forced_steps = self.untrusted = True

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        with gil:
            return read_moves(self.function(request - fleet.service.basepoint), fleet, moves)


cdef double checked_damage(const void* opaque, Py_ssize_t i, int64_t move) noexcept nogil:
    cdef const Fleet* fleet = <const Fleet*>opaque
    if not (0 <= i < fleet.count and fleet.now.low[i] <= move <= fleet.now.high[i]):
        return NAN
    cdef Battery battery = battery_at(fleet, i)
    return added_damage(&battery, soc_after(&battery, move))


cdef class Compiled(Dispatcher):
    cdef CompiledPolicy policy
    cdef Step step
    cdef int64_t* soc
    cdef int64_t* points
    cdef int64_t* low
    cdef int64_t* high
    cdef int64_t* moves

    def __cinit__(self, Blueprint blueprint, CompiledPolicy policy not None):
        cdef int64_t* capacity = <int64_t*>self.arena.take(6 * self.count, sizeof(int64_t))
        cdef double* weight = <double*>self.arena.take(self.count, sizeof(double))
        cdef Py_ssize_t i
        for i in range(self.count):
            capacity[i], weight[i] = blueprint.specs[i].capacity, blueprint.specs[i].weight
        self.step.count, self.step.capacity, self.step.weight = self.count, capacity, weight
        self.step.soc = self.soc = capacity + self.count
        self.step.switching_point = self.points = capacity + 2 * self.count
        self.step.low = self.low = capacity + 3 * self.count
        self.step.high = self.high = capacity + 4 * self.count
        self.moves = capacity + 5 * self.count
        self.step.added_damage = checked_damage
        self.policy = policy
        self.sees_forced_steps = self.untrusted = True
        self.step_nanoseconds += 2e5  # Its speed is unknown, so look for Ctrl-C often.

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        level_t* moves,
    ) except -1 nogil:
        cdef Battery battery
        cdef Py_ssize_t i
        for i in range(fleet.count):
            battery = battery_at(fleet, i)
            self.soc[i], self.points[i], self.moves[i] = battery.soc, switching_point(&battery), 0
            self.low[i], self.high[i] = fleet.now.low[i], fleet.now.high[i]
        self.step.request, self.step.served = request - fleet.service.basepoint, served
        self.step.fleet = fleet
        self.policy.decide(&self.step, self.moves)
        return narrow_moves(self.moves, fleet, moves)
