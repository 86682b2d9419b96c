#include "kernels.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define TARGET __attribute__((target("avx2,fma")))
#define LANES 8
typedef __m256 floats;

#define splat _mm256_set1_ps
#define load _mm256_loadu_ps
#define store _mm256_storeu_ps
#define multiply_add _mm256_fmadd_ps
#define larger _mm256_max_ps
#define smaller _mm256_min_ps
#define nearest(value) _mm256_round_ps(value, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC)

static inline TARGET float add_lanes(floats value) {
    __m128 four = _mm256_castps256_ps128(value) + _mm256_extractf128_ps(value, 1);
    __m128 two = four + _mm_movehl_ps(four, four);
    return _mm_cvtss_f32(two + _mm_movehdup_ps(two));
}

static inline TARGET floats times_power_of_two(floats value, floats power) {
    __m256i exponent = _mm256_slli_epi32(_mm256_cvtps_epi32(power), 23);
    return _mm256_castsi256_ps(_mm256_add_epi32(_mm256_castps_si256(value), exponent));
}

static inline TARGET void store_four_sums(float *target, const floats *v) {
    __m256 pairs = _mm256_hadd_ps(_mm256_hadd_ps(v[0], v[1]), _mm256_hadd_ps(v[2], v[3]));
    _mm_storeu_ps(target, _mm256_castps256_ps128(pairs) + _mm256_extractf128_ps(pairs, 1));
}

static inline TARGET floats load_packed(const int16_t *source) {
    return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128((const void *)source)));
}

static inline TARGET void store_packed(int16_t *target, floats value) {
    __m256i whole = _mm256_cvtps_epi32(value);
    __m128i low = _mm256_castsi256_si128(whole), high = _mm256_extracti128_si256(whole, 1);
    _mm_storeu_si128((void *)target, _mm_packs_epi32(low, high));
}

static TARGET void relax(double *best, const double *before, double cost, ptrdiff_t count) {
    ptrdiff_t k = 0;
    for (; k + 4 <= count; k += 4) {
        __m256d offer = _mm256_loadu_pd(before + k) + _mm256_set1_pd(cost);
        _mm256_storeu_pd(best + k, _mm256_min_pd(offer, _mm256_loadu_pd(best + k)));
    }
    for (; k < count; k++) best[k] = before[k] + cost < best[k] ? before[k] + cost : best[k];
}

static TARGET int slopes(const double *samples, double limit, uint64_t *rises, uint64_t *falls) {
    uint64_t up = 0, down = 0;
    int within = 0xF;
    for (int k = 0; k < 64; k += 4) {
        __m256d now = _mm256_loadu_pd(samples + k), next = _mm256_loadu_pd(samples + k + 1);
        __m256d size = _mm256_andnot_pd(_mm256_set1_pd(-0.0), now);
        up |= (uint64_t)_mm256_movemask_pd(_mm256_cmp_pd(next, now, _CMP_GT_OQ)) << k;
        down |= (uint64_t)_mm256_movemask_pd(_mm256_cmp_pd(next, now, _CMP_LT_OQ)) << k;
        within &= _mm256_movemask_pd(_mm256_cmp_pd(size, _mm256_set1_pd(limit), _CMP_LE_OQ));
    }
    *rises = up, *falls = down;
    return within == 0xF;
}

#include "kernels_template.h"

const Kernels *avx2_kernels(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &table : NULL;
}
#else
const Kernels *avx2_kernels(void) { return NULL; }
#endif
