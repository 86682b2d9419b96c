from libc.stdint cimport int32_t, int64_t

# One battery's state of charge, or a range between two. Capacities stop at 2^30.
ctypedef int32_t level_t

# A move, a request, or a sum over the fleet.
ctypedef int64_t quanta_t

cdef extern from "<assert.h>" nogil:
    # Guards raw pointer indexing; compiled in only when FASTFLEET_CHECKED=1.
    void check_bounds "assert"(bint holds)

cdef extern from * nogil:
    quanta_t magnitude "__builtin_llabs"(quanta_t value)
    void prefetch "__builtin_prefetch"(const void* address)
