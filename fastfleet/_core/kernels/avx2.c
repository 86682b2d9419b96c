#define FOUR_TERMS_AT_ONCE
#include "kernels.h"

#ifdef HAS_X86_VECTORS
#include <immintrin.h>

#define TARGET COMPILE_FOR("avx2,fma,bmi,bmi2")
#define LANES 8
#define least(a, b) ((ints)_mm256_min_epi32((__m256i)(a), (__m256i)(b)))
#define most(a, b) ((ints)_mm256_max_epi32((__m256i)(a), (__m256i)(b)))
#define smaller _mm256_min_ps
#define larger _mm256_max_ps
#define smaller_doubles _mm256_min_pd
#define larger_doubles _mm256_max_pd
#define square_root _mm256_sqrt_ps
#define lane_bits(where) ((uint64_t)_mm256_movemask_ps((__m256)(where)))
#define to_doubles(half) _mm256_cvtepi32_pd((__m128i)(half))
#define to_longs(half) ((longs)_mm256_cvtepi32_epi64((__m128i)(half)))
#define multiply_add _mm256_fmadd_ps
#define HAS_PACKING
#define HAS_SLOPES
#define HAS_LOOKUPS
#include "lanes.h"

#define load_as_doubles(source) _mm256_cvtps_pd(_mm_loadu_ps(source))

INLINE __m256 two_rows(const void *low, const void *high) {
    return _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(low)), _mm_loadu_ps(high), 1);
}

INLINE void load_pairs(const double *table, const int32_t *places, doubles *pair) {
    __m256d even = (__m256d)two_rows(table + places[0], table + places[2]);
    __m256d odd = (__m256d)two_rows(table + places[1], table + places[3]);
    pair[0] = _mm256_unpacklo_pd(even, odd), pair[1] = _mm256_unpackhi_pd(even, odd);
}

INLINE void load_rows(const float *table, const int32_t *places, floats *row) {
    __m256 part[4];
    UNROLL for (int k = 0; k < 4; k++) part[k] = two_rows(table + places[k], table + places[k + 4]);
    __m256 left = _mm256_unpacklo_ps(part[0], part[1]),
           right = _mm256_unpacklo_ps(part[2], part[3]);
    row[0] = _mm256_shuffle_ps(left, right, 0x44), row[1] = _mm256_shuffle_ps(left, right, 0xEE);
    row[2] = _mm256_shuffle_ps(_mm256_unpackhi_ps(part[0], part[1]),
                               _mm256_unpackhi_ps(part[2], part[3]), 0x44);
}

/* Each lane adds up one battery's terms, in the order of cell.h's `dot`. */
INLINE doubles add_terms(const Terms *terms) {
    doubles sums[2];
    for (int k = 0; k < 2; k++) {
        const double *one = (const double *)(terms + k), *other = (const double *)(terms + k + 2);
        sums[k] = (doubles)two_rows(one, other) + (doubles)two_rows(one + 2, other + 2);
    }
    return _mm256_hadd_pd(sums[0], sums[1]);
}

INLINE float add_lanes(floats value) {
    __m128 four = _mm256_castps256_ps128(value) + _mm256_extractf128_ps(value, 1);
    __m128 two = four + _mm_movehl_ps(four, four);
    return _mm_cvtss_f32(two + _mm_movehdup_ps(two));
}

INLINE void store_four_sums(float *target, const floats *v) {
    __m256 pairs = _mm256_hadd_ps(_mm256_hadd_ps(v[0], v[1]), _mm256_hadd_ps(v[2], v[3]));
    _mm_storeu_ps(target, _mm256_castps256_ps128(pairs) + _mm256_extractf128_ps(pairs, 1));
}

INLINE floats load_packed(const int16_t *source) {
    return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128((const void *)source)));
}

INLINE void store_packed(int16_t *target, floats value) {
    __m256i whole = _mm256_cvtps_epi32(value);
    __m128i low = _mm256_castsi256_si128(whole), high = _mm256_extracti128_si256(whole, 1);
    _mm_storeu_si128((void *)target, _mm_packs_epi32(low, high));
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

#include "all_lanes.h"

const Kernels *avx2_kernels(void) {
    return processor_has("avx2") && processor_has("fma") && processor_has("bmi2") ? &table : NULL;
}
#else
const Kernels *avx2_kernels(void) { return NULL; }
#endif
