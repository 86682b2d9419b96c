# The actions that the ELM policy chooses among, and their network inputs.

from ..dispatch.balance cimport Balance
from ..dispatch.cheapest cimport Cheapest
from ..memory cimport Arena
from ..random cimport Random
from ..wear.rewards cimport RewardKind
from ..fleet.fleet cimport Fleet
from ..types cimport level_t, quanta_t


cdef class ActionSet:
    cdef Arena arena
    cdef Py_ssize_t count, limit
    cdef RewardKind kind
    cdef double request_scale, reward_scale
    cdef double* move_scales
    cdef double* rewards
    cdef level_t* actions  # Room for limit + 1 rows of `count` moves.
    cdef Balance balance
    cdef Cheapest greedy, marginal

    # Fill `actions` with every feasible action or, past `limit`, with a search set of that size.
    cdef int gather(self, const Fleet* fleet, Random* random, quanta_t served) except -1 nogil
    cdef int search(self, const Fleet* fleet, Random* random, quanta_t served) except -1 nogil

    # The 2N + 1 inputs of the state: SoCs, request, switching points.
    cdef void describe_state(
        self, const Fleet* fleet, quanta_t request, float* inputs
    ) noexcept nogil
    # The N + 1 inputs of each of the first rows of `actions`: moves, reward.
    cdef void describe_actions(self, const Fleet* fleet, int rows, float* inputs) noexcept nogil
