# The vector kernels; kernels/kernels.h says what each one does.

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, uint64_t


cdef extern from "kernels.h" nogil:
    enum: ROW_MULTIPLE, LOOKAHEAD

    ctypedef struct Network:
        int hidden, stride, state_inputs, action_inputs, activation
        const float* weights
        float* output

    ctypedef struct Kernels:
        void (*evaluate)(
            const Network*, const float*, const float*, int, float*, float*
        ) noexcept nogil
        float (*pack)(const Network*, const float*, int, int16_t*) noexcept nogil
        void (*replay_q)(const Network*, const int16_t**, ptrdiff_t, float*) noexcept nogil
        void (*weighted_sum)(
            const Network*, const int16_t**, const float*, int, float*
        ) noexcept nogil
        void (*relax)(double*, const double*, double, ptrdiff_t) noexcept nogil
        int (*slopes)(const double*, double, uint64_t*, uint64_t*) noexcept nogil


# The widest version that this processor runs, or the one that FASTFLEET_SIMD names.
cdef const Kernels* active_kernels() except NULL
