# The interface for policies written in Cython. Later releases only append to Step.

from libc.stdint cimport int64_t

# The exact damage, before weighting, that a move would add. NaN if the move is out of bounds.
ctypedef double (*AddedDamage)(const void* fleet, Py_ssize_t battery, int64_t move) noexcept nogil


cdef struct Step:  # Valid during one call of `decide`. Each array has `count` entries.
    Py_ssize_t count
    int64_t request
    int64_t served  # What the moves must add up to.
    const int64_t* capacity
    const int64_t* soc
    const int64_t* switching_point
    const int64_t* low  # The bounds on each move.
    const int64_t* high
    const double* weight
    const void* fleet  # For added_damage(step.fleet, battery, move).
    AddedDamage added_damage


cdef class CompiledPolicy:
    # Write a feasible action to `moves`, which starts as zeros, and return 0.
    # It is called at every step, without the GIL, and its action is checked.
    cdef int decide(self, const Step* step, int64_t* moves) except -1 nogil
