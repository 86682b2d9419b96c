/* Every word that only some compilers know. FASTFLEET_PLAIN_C builds without any of them. */
#ifndef FASTFLEET_COMPILER_H
#define FASTFLEET_COMPILER_H

#include <stdint.h>

#if defined(__GNUC__) && !defined(FASTFLEET_PLAIN_C)

#define HAS_VECTOR_TYPES 1
#define VECTOR_OF(bytes) __attribute__((vector_size(bytes)))
#define LOOSELY_ALIGNED __attribute__((aligned(8)))
#define CONVERT_VECTOR __builtin_convertvector
#define ALWAYS_INLINE static inline __attribute__((always_inline, unused))
#define UNROLL _Pragma("GCC unroll 4")
#define prefetch(address) __builtin_prefetch(address)
#define prefetch_far(address) __builtin_prefetch(address, 0, 2)
#define leading_zeros __builtin_clzll
#define trailing_zeros __builtin_ctzll

#if defined(__x86_64__)
#define HAS_X86_VECTORS 1
#define count_bits __builtin_popcountll
#define COMPILE_FOR(features) __attribute__((target(features)))
#define processor_has __builtin_cpu_supports
#define pause_briefly() __builtin_ia32_pause()
#endif

#else

#define ALWAYS_INLINE static inline
#define UNROLL
#define prefetch(address) ((void)(address))
#define prefetch_far(address) ((void)(address))

/* Both need a set bit. */
static inline int leading_zeros(uint64_t bits) {
    int count = 0;
    for (; !(bits >> 63); bits <<= 1) count++;
    return count;
}

static inline int trailing_zeros(uint64_t bits) {
    int count = 0;
    for (; !(bits & 1); bits >>= 1) count++;
    return count;
}

#endif

#if defined(__unix__) || defined(__APPLE__)
#include <sched.h>
#define yield_processor() ((void)sched_yield())
#else
#define yield_processor() ((void)0)
#endif

#ifndef pause_briefly
#define pause_briefly() ((void)0)
#endif

#endif
