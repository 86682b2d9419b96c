#define FOUR_TERMS_AT_ONCE
#include "kernels.h"

#ifdef HAS_X86_VECTORS
#include <immintrin.h>

#define TARGET COMPILE_FOR("avx512f,avx512dq,avx2,fma,bmi,bmi2")
#define LANES 16
#define least(a, b) ((ints)_mm512_min_epi32((__m512i)(a), (__m512i)(b)))
#define most(a, b) ((ints)_mm512_max_epi32((__m512i)(a), (__m512i)(b)))
#define smaller _mm512_min_ps
#define larger _mm512_max_ps
#define smaller_doubles _mm512_min_pd
#define larger_doubles _mm512_max_pd
#define square_root _mm512_sqrt_ps
#define lane_bits(where) ((uint64_t)_mm512_movepi32_mask((__m512i)(where)))
#define to_doubles(half) _mm512_cvtepi32_pd((__m256i)(half))
#define to_longs(half) ((longs)_mm512_cvtepi32_epi64((__m256i)(half)))
#define multiply_add _mm512_fmadd_ps
#define add_lanes _mm512_reduce_add_ps
#define HAS_PACKING
#define HAS_SLOPES
#define HAS_LOOKUPS
#define HAS_TWO_CUBICS
#include "lanes.h"

#define load_as_doubles(source) _mm512_cvtps_pd(_mm256_loadu_ps(source))

INLINE __m512 four_rows(const void *a, const void *b, const void *c, const void *d) {
    __m512 rows = _mm512_insertf32x4(_mm512_castps128_ps512(_mm_loadu_ps(a)), _mm_loadu_ps(b), 1);
    return _mm512_insertf32x4(_mm512_insertf32x4(rows, _mm_loadu_ps(c), 2), _mm_loadu_ps(d), 3);
}

INLINE void load_pairs(const double *table, const int32_t *at, doubles *pair) {
    __m512d even = (__m512d)four_rows(table + at[0], table + at[2], table + at[4], table + at[6]);
    __m512d odd = (__m512d)four_rows(table + at[1], table + at[3], table + at[5], table + at[7]);
    pair[0] = _mm512_unpacklo_pd(even, odd), pair[1] = _mm512_unpackhi_pd(even, odd);
}

INLINE void load_rows(const float *table, const int32_t *at, floats *row) {
    __m512 part[4];
    UNROLL for (int k = 0; k < 4; k++) part[k] =
        four_rows(table + at[k], table + at[k + 4], table + at[k + 8], table + at[k + 12]);
    __m512 left = _mm512_unpacklo_ps(part[0], part[1]),
           right = _mm512_unpacklo_ps(part[2], part[3]);
    row[0] = _mm512_shuffle_ps(left, right, 0x44), row[1] = _mm512_shuffle_ps(left, right, 0xEE);
    row[2] = _mm512_shuffle_ps(_mm512_unpackhi_ps(part[0], part[1]),
                               _mm512_unpackhi_ps(part[2], part[3]), 0x44);
}

/* cell.h's `cubic` for one pair among eight batteries, a battery to each half. */
INLINE doubles two_cubics(const int64_t *pieces, const double *shares, int pair) {
    doubles parts[2];
    for (int k = 0; k < 2; k++) {
        const double *piece = (const double *)pieces[2 * pair + k];
        __m512i own = _mm512_set1_epi64(2 * pair + k);
        doubles square = _mm512_permutexvar_pd(own, load_doubles(shares) * load_doubles(shares));
        parts[k] = load_doubles(piece) + square * load_doubles(piece + 8);
    }
    __m512i halves = _mm512_set_epi64(1, 1, 1, 1, 0, 0, 0, 0) + 2 * pair;
    doubles share = _mm512_permutexvar_pd(halves, load_doubles(shares));
    return _mm512_shuffle_f64x2(parts[0], parts[1], 0x44) +
           share * _mm512_shuffle_f64x2(parts[0], parts[1], 0xEE);
}

/* Each lane adds up one battery's terms, in the order of cell.h's `dot`. */
INLINE doubles add_terms(const Terms *terms) {
    doubles sums[2];
    for (int k = 0; k < 2; k++) {
        doubles one = load_doubles((const double *)(terms + 4 * k));
        doubles other = load_doubles((const double *)(terms + 4 * k + 2));
        sums[k] = _mm512_shuffle_f64x2(one, other, 0x88) + _mm512_shuffle_f64x2(one, other, 0xDD);
    }
    __m512i even = _mm512_set_epi64(14, 12, 10, 8, 6, 4, 2, 0);
    return _mm512_permutex2var_pd(sums[0], even, sums[1]) +
           _mm512_permutex2var_pd(sums[0], even + 1, sums[1]);
}

INLINE void store_four_sums(float *target, const floats *v) {
    floats left = _mm512_unpacklo_ps(v[0], v[1]) + _mm512_unpackhi_ps(v[0], v[1]);
    floats right = _mm512_unpacklo_ps(v[2], v[3]) + _mm512_unpackhi_ps(v[2], v[3]);
    floats all = _mm512_shuffle_ps(left, right, 0x44) + _mm512_shuffle_ps(left, right, 0xEE);
    all += _mm512_shuffle_f32x4(all, all, 0x4E);
    _mm_storeu_ps(target, _mm512_castps512_ps128(all) + _mm512_extractf32x4_ps(all, 1));
}

INLINE floats load_packed(const int16_t *source) {
    return _mm512_cvtepi32_ps(_mm512_cvtepi16_epi32(_mm256_loadu_si256((const void *)source)));
}

INLINE void store_packed(int16_t *target, floats value) {
    _mm256_storeu_si256((void *)target, _mm512_cvtsepi32_epi16(_mm512_cvtps_epi32(value)));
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

#include "all_lanes.h"

const Kernels *avx512_kernels(void) {
    return processor_has("avx512f") && processor_has("avx512dq") && processor_has("bmi2") ? &table
                                                                                          : NULL;
}
#else
const Kernels *avx512_kernels(void) { return NULL; }
#endif
