#include "kernels.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define LANES 16
typedef __m512 floats;

#define splat _mm512_set1_ps
#define load _mm512_loadu_ps
#define store _mm512_storeu_ps
#define multiply_add _mm512_fmadd_ps
#define larger _mm512_max_ps
#define smaller _mm512_min_ps
#define add_lanes _mm512_reduce_add_ps
#define times_power_of_two _mm512_scalef_ps
/* Adding 1.5 * 2^23 pushes the fraction out of a float. */
#define nearest(value) (((value) + splat(12582912.0f)) - splat(12582912.0f))

static inline TARGET void store_four_sums(float *target, const floats *v) {
    floats left = _mm512_unpacklo_ps(v[0], v[1]) + _mm512_unpackhi_ps(v[0], v[1]);
    floats right = _mm512_unpacklo_ps(v[2], v[3]) + _mm512_unpackhi_ps(v[2], v[3]);
    floats all = _mm512_shuffle_ps(left, right, 0x44) + _mm512_shuffle_ps(left, right, 0xEE);
    all += _mm512_shuffle_f32x4(all, all, 0x4E);
    _mm_storeu_ps(target, _mm512_castps512_ps128(all) + _mm512_extractf32x4_ps(all, 1));
}

static inline TARGET floats load_packed(const int16_t *source) {
    return _mm512_cvtepi32_ps(_mm512_cvtepi16_epi32(_mm256_loadu_si256((const void *)source)));
}

static inline TARGET void store_packed(int16_t *target, floats value) {
    _mm256_storeu_si256((void *)target, _mm512_cvtsepi32_epi16(_mm512_cvtps_epi32(value)));
}

static TARGET void relax(double *best, const double *before, double cost, ptrdiff_t count) {
    for (ptrdiff_t k = 0; k < count; k += 8) {
        __mmask8 live = count - k >= 8 ? 0xFF : (1u << (count - k)) - 1;
        __m512d offer = _mm512_maskz_loadu_pd(live, before + k) + _mm512_set1_pd(cost);
        _mm512_mask_storeu_pd(best + k, live,
                              _mm512_min_pd(offer, _mm512_maskz_loadu_pd(live, best + k)));
    }
}

static TARGET int slopes(const double *samples, double limit, uint64_t *rises, uint64_t *falls) {
    uint64_t up = 0, down = 0;
    __mmask8 within = 0xFF;
    for (int k = 0; k < 64; k += 8) {
        __m512d now = _mm512_loadu_pd(samples + k), next = _mm512_loadu_pd(samples + k + 1);
        up |= (uint64_t)_mm512_cmp_pd_mask(next, now, _CMP_GT_OQ) << k;
        down |= (uint64_t)_mm512_cmp_pd_mask(next, now, _CMP_LT_OQ) << k;
        within &= _mm512_cmp_pd_mask(_mm512_abs_pd(now), _mm512_set1_pd(limit), _CMP_LE_OQ);
    }
    *rises = up, *falls = down;
    return within == 0xFF;
}

#include "kernels_template.h"

const Kernels *avx512_kernels(void) { return __builtin_cpu_supports("avx512f") ? &table : NULL; }
#else
const Kernels *avx512_kernels(void) { return NULL; }
#endif
