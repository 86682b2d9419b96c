# The feasible action that is nearest, in Euclidean distance, to some desired moves.

from .selection cimport Piece
from .state cimport Fleet
from .types cimport quanta_t


cdef inline void project_pair(
    const Fleet* fleet, quanta_t served, const double* desired, quanta_t* moves
) noexcept nogil:
    cdef quanta_t least = max(fleet.low[0], served - fleet.high[1])
    cdef double span = min(fleet.high[0], served - fleet.low[1]) - least
    cdef double above = 0.5 * (served + desired[0] - desired[1]) - least
    moves[0] = least + <quanta_t>(min(max(above, 0.0), span) + 0.5)
    moves[1] = served - moves[0]


# For any fleet. `desired` must be finite, and `pieces` needs room for two a battery.
cdef void project(
    const Fleet* fleet, quanta_t served, const double* desired, Piece* pieces, quanta_t* moves
) noexcept nogil
