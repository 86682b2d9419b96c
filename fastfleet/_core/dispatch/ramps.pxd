# Water-filling, exactly. A battery's k-th next quantum is priced at (filled + k + 0.5) / slope.

from libc.math cimport fabs
from libc.stdint cimport int32_t

from ..types cimport level_t, quanta_t
from .selection cimport Piece


cdef struct Ramp:
    double slope, filled, room
    Py_ssize_t owner


cdef inline double clamped(double quanta, double room) noexcept nogil:
    """Within 0 and `room`. Compilers branch on a comparison with 0, and mispredict it."""
    return min(0.5 * (quanta + fabs(quanta)), room)


cdef inline int32_t taken_under(const Ramp* ramp, double level) noexcept nogil:
    """How many of a battery's next quanta have their midpoint under `level`."""
    return <int32_t>clamped(level * ramp.slope - ramp.filled + 0.5, ramp.room)


cdef inline Py_ssize_t few_quanta(Py_ssize_t count) noexcept nogil:
    return 2 * count + 8


# Add direction * quanta to the owners' moves, cheapest first, until `need` are placed. Equal
# prices fill in the order given. `pieces` needs room for twice `few_quanta`.
cdef void fill_ramps(
    const Ramp* ramps, Py_ssize_t count, quanta_t need, quanta_t direction, Piece* pieces,
    level_t* moves,
) noexcept nogil


# The same, but quicker where the ramps have little room left.
cdef void fill_last_quanta(
    const Ramp* ramps, Py_ssize_t count, quanta_t need, quanta_t direction, Piece* pieces,
    level_t* moves,
) noexcept nogil
