# xoshiro256++ (Blackman and Vigna). Python fills the state from a SeedSequence.

from libc.stdint cimport int64_t, uint64_t


cdef struct Random:
    uint64_t words[4]


cdef inline uint64_t rotate_left(uint64_t bits, int by) noexcept nogil:
    return (bits << by) | (bits >> (64 - by))


cdef inline uint64_t next_bits(Random* random) noexcept nogil:
    cdef uint64_t* words = random.words
    cdef uint64_t bits = rotate_left(words[0] + words[3], 23) + words[0]
    cdef uint64_t shifted = words[1] << 17
    words[2] ^= words[0]
    words[3] ^= words[1]
    words[1] ^= words[2]
    words[0] ^= words[3]
    words[2] ^= shifted
    words[3] = rotate_left(words[3], 45)
    return bits


cdef inline double uniform(Random* random) noexcept nogil:
    """A draw from [0, 1)."""
    return <int64_t>(next_bits(random) >> 11) * (1.0 / 9007199254740992.0)


cdef inline int64_t below(Random* random, int64_t count) noexcept nogil:
    """A draw from 0 .. count - 1."""
    return <int64_t>(uniform(random) * count)


cdef inline int seed_random(Random* random, words) except -1:
    cdef int index
    for index in range(4):
        random.words[index] = words[index]
    return 0
