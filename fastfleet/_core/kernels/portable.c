/* The compiler's generic vectors: SSE2 on x86-64, NEON on aarch64, scalars elsewhere. */
#include <math.h>
#include <string.h>

#include "kernels.h"

#define TARGET
#define LANES 4
typedef float floats __attribute__((vector_size(16)));
typedef int32_t integers __attribute__((vector_size(16)));
typedef int16_t shorts __attribute__((vector_size(8)));
typedef uint32_t bits __attribute__((vector_size(16)));

static inline floats splat(float value) { return (floats){value, value, value, value}; }

static inline floats load(const float *source) {
    floats value;
    memcpy(&value, source, sizeof value);
    return value;
}

static inline void store(float *target, floats value) { memcpy(target, &value, sizeof value); }

static inline floats choose(integers mask, floats yes, floats no) {
    return (floats)((mask & (integers)yes) | (~mask & (integers)no));
}

static inline floats larger(floats a, floats b) { return choose(a > b, a, b); }
static inline floats smaller(floats a, floats b) { return choose(a < b, a, b); }
static inline floats multiply_add(floats a, floats b, floats c) { return a * b + c; }
static inline float add_lanes(floats v) { return (v[0] + v[2]) + (v[1] + v[3]); }

/* Adding 1.5 * 2^23 pushes the fraction out of a float. */
static inline floats nearest(floats v) { return (v + splat(12582912.0f)) - splat(12582912.0f); }

static inline floats times_power_of_two(floats value, floats power) {
    return (floats)((bits)value + ((bits)__builtin_convertvector(power, integers) << 23));
}

static inline void store_four_sums(float *target, const floats *v) {
    for (int u = 0; u < 4; u++) target[u] = add_lanes(v[u]);
}

static inline floats load_packed(const int16_t *source) {
    shorts value;
    memcpy(&value, source, sizeof value);
    return __builtin_convertvector(__builtin_convertvector(value, integers), floats);
}

static inline void store_packed(int16_t *target, floats value) {
    shorts whole = __builtin_convertvector(__builtin_convertvector(nearest(value), integers), shorts);
    memcpy(target, &whole, sizeof whole);
}

static void relax(double *restrict best, const double *restrict before, double cost,
                  ptrdiff_t count) {
    for (ptrdiff_t k = 0; k < count; k++) {
        double offer = before[k] + cost;
        best[k] = offer < best[k] ? offer : best[k];
    }
}

static int slopes(const double *samples, double limit, uint64_t *rises, uint64_t *falls) {
    uint64_t up = 0, down = 0;
    int within = 1;
    for (int k = 63; k >= 0; k--) {
        up = 2 * up + (samples[k + 1] > samples[k]);
        down = 2 * down + (samples[k + 1] < samples[k]);
        within &= fabs(samples[k]) <= limit;
    }
    *rises = up, *falls = down;
    return within;
}

#include "kernels_template.h"

const Kernels *portable_kernels(void) { return &table; }
