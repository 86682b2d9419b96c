# A large fleet's batteries, in as many parts as it has threads. Every sum over the parts is one of
# integers, and their lists join in order, so no result depends on how many there are.

from libc.stdint cimport int64_t

from ..types cimport level_t
from .columns cimport Sums


cdef extern from "team.h" nogil:
    enum: MOST_PARTS
    ctypedef void (*Task)(void* context, int part) noexcept nogil

    ctypedef struct Team:
        int parts

    void share_pass(Team* team, Task task, void* context)
    void help_until_dismissed(Team* team, int own)
    void set_dismissed(Team* team, bint yes)


cdef enum:
    FEWEST_IN_LANES = 12      # A smaller fleet is quicker battery by battery.
    FEWEST_FOR_THREAD = 4096  # A smaller part is over before another thread could begin.


cdef struct Part:
    Py_ssize_t first, last
    level_t* listed  # Room for all its batteries.
    # What its latest pass came to:
    Py_ssize_t found
    int64_t sum
    Sums total
    char spacing[56]  # Threads must not write to one cache line.
