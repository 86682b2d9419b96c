"""Runs users' own policies inside the step loop."""

from libc.math cimport NAN
from libc.stdint cimport int64_t

from ..compiled cimport CompiledPolicy, Step
from .battery cimport added_damage, soc_after, switching_point
from .blueprint cimport Blueprint
from .dispatcher cimport Dispatcher
from .engine cimport read_moves
from .random cimport Random
from .state cimport Fleet
from .types cimport quanta_t


cdef class Callback(Dispatcher):
    """Asks a Python function of the request."""

    cdef object function

    def __cinit__(self, Blueprint blueprint, function):
        self.function = function
        self.sees_forced_steps = self.untrusted = True

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        quanta_t* moves,
    ) except -1 nogil:
        with gil:
            return read_moves(self.function(request), fleet.count, moves)


cdef double checked_damage(const void* opaque, Py_ssize_t i, int64_t move) noexcept nogil:
    cdef const Fleet* fleet = <const Fleet*>opaque
    if not (0 <= i < fleet.count and fleet.low[i] <= move <= fleet.high[i]):
        return NAN
    return added_damage(&fleet.batteries[i], soc_after(&fleet.batteries[i], move))


cdef class Compiled(Dispatcher):
    cdef CompiledPolicy policy
    cdef Step step
    cdef int64_t* soc
    cdef int64_t* points

    def __cinit__(self, Blueprint blueprint, CompiledPolicy policy not None):
        cdef int64_t* capacity = <int64_t*>self.arena.take(3 * self.count, sizeof(int64_t))
        cdef double* weight = <double*>self.arena.take(self.count, sizeof(double))
        cdef Py_ssize_t i
        for i in range(self.count):
            capacity[i], weight[i] = blueprint.batteries[i].capacity, blueprint.batteries[i].weight
        self.step.count, self.step.capacity, self.step.weight = self.count, capacity, weight
        self.step.soc = self.soc = capacity + self.count
        self.step.switching_point = self.points = capacity + 2 * self.count
        self.step.added_damage = checked_damage
        self.policy = policy
        self.sees_forced_steps = self.untrusted = True
        self.step_nanoseconds += 2e5  # Its speed is unknown, so look for Ctrl-C often.

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        quanta_t* moves,
    ) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(fleet.count):
            self.soc[i] = fleet.batteries[i].soc
            self.points[i] = switching_point(&fleet.batteries[i])
            moves[i] = 0
        self.step.request, self.step.served, self.step.fleet = request, served, fleet
        self.step.low, self.step.high = fleet.low, fleet.high
        return self.policy.decide(&self.step, moves)
