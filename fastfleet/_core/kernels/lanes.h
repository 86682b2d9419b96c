/* The words that the kernels are written in: LANES numbers at a time, with C's own operators.

   The including file sets LANES and TARGET, and may define any operation below as one of its own
   instructions. With LANES at 1 the types are plain numbers, and this is standard C. */
#include <math.h>
#include <string.h>

#include "kernels.h"

#define INLINE ALWAYS_INLINE TARGET
#define EACH_LANE for (int l = 0; l < LANES; l++)

#if LANES > 1
enum { DOUBLE_LANES = LANES / 2 };
typedef float floats VECTOR_OF(4 * LANES);
typedef int32_t ints VECTOR_OF(4 * LANES);
typedef uint32_t wrapping VECTOR_OF(4 * LANES);
typedef double doubles VECTOR_OF(4 * LANES);
typedef int64_t longs VECTOR_OF(4 * LANES);
typedef uint64_t unsigned_longs VECTOR_OF(4 * LANES);
typedef int32_t half_ints VECTOR_OF(2 * LANES);
typedef float half_floats VECTOR_OF(2 * LANES);
/* A mask is -1 in the lanes where a comparison holds, and 0 in the others. */
#define mask(comparison) (comparison)
#define convert CONVERT_VECTOR
#define doubles_where(comparison, value) ((doubles)((comparison) & (longs)(value)))
#else
enum { DOUBLE_LANES = 1 };
typedef float floats;
typedef int32_t ints;
typedef uint32_t wrapping;
typedef double doubles;
typedef int64_t longs;
typedef uint64_t unsigned_longs;
typedef int32_t half_ints;
typedef float half_floats;
#define mask(comparison) (-(ints)(comparison))
#define convert(value, type) ((type)(value))
#define doubles_where(comparison, value) ((comparison) ? (value) : 0)
#endif

#define infinite_where(comparison) doubles_where(comparison, splat_double(INFINITY))
#define to_floats(whole) convert(whole, floats)
#define truncated(real) convert(real, ints)
#ifndef to_doubles
#define to_doubles(half) convert(half, doubles)
#define to_longs(half) convert(half, longs)
#endif

#define MOVES(type, item, load_name, store_name, splat_name)                                 \
    INLINE type load_name(const item *source) {                                              \
        type value;                                                                          \
        memcpy(&value, source, sizeof value);                                                \
        return value;                                                                        \
    }                                                                                        \
    INLINE void store_name(item *target, type value) { memcpy(target, &value, sizeof value); } \
    INLINE type splat_name(item value) { return value - (type){0}; }
MOVES(floats, float, load, store, splat)
MOVES(ints, int32_t, load_ints, store_ints, splat_int)
MOVES(doubles, double, load_doubles, store_doubles, splat_double)
MOVES(longs, int64_t, load_longs, store_longs, splat_long)
MOVES(half_ints, int32_t, load_half, store_half, splat_half)

INLINE ints bits_of(floats value) { return load_ints((const void *)&value); }
INLINE floats from_bits(ints value) { return load((const void *)&value); }

INLINE ints choose_ints(ints where, ints yes, ints no) { return (where & yes) | (~where & no); }
INLINE floats only(ints where, floats value) { return from_bits(where & bits_of(value)); }
INLINE floats choose(ints where, floats yes, floats no) {
    return from_bits(choose_ints(where, bits_of(yes), bits_of(no)));
}

#ifndef least
INLINE ints least(ints a, ints b) { return choose_ints(mask(a < b), a, b); }
INLINE ints most(ints a, ints b) { return choose_ints(mask(a > b), a, b); }
#endif

#ifndef smaller
INLINE floats smaller(floats a, floats b) { return choose(mask(a < b), a, b); }
INLINE floats larger(floats a, floats b) { return choose(mask(a > b), a, b); }
INLINE doubles smaller_doubles(doubles a, doubles b) {
    double left[DOUBLE_LANES], right[DOUBLE_LANES];
    store_doubles(left, a), store_doubles(right, b);
    for (int l = 0; l < DOUBLE_LANES; l++) left[l] = left[l] < right[l] ? left[l] : right[l];
    return load_doubles(left);
}

/* Bit l is set where lane l of the mask is. */
INLINE uint64_t lane_bits(ints where) {
    int32_t lanes[LANES];
    uint64_t bits = 0;
    store_ints(lanes, where);
    EACH_LANE bits |= (uint64_t)(lanes[l] & (1 << l));
    return bits;
}
#endif

#ifndef square_root
INLINE floats square_root(floats value) {
    float lanes[LANES];
    store(lanes, value);
    EACH_LANE lanes[l] = sqrtf(lanes[l]);
    return load(lanes);
}
#endif

/* Only the ELM's features may be fused. All else gives the same bits at every width. */
#ifndef multiply_add
INLINE floats multiply_add(floats a, floats b, floats c) { return a * b + c; }
#endif

#ifndef larger_doubles
INLINE doubles larger_doubles(doubles a, doubles b) { return -smaller_doubles(-a, -b); }
#endif

/* The bits of a positive double, shifted down. */
INLINE longs top_bits(doubles value, int shift) {
    return (longs)((unsigned_longs)load_longs((const void *)&value) >> shift);
}

#ifndef HAS_LOOKUPS
/* Lane l gets table[places[l]] in pair[0], and the entry after it in pair[1]. */
INLINE void load_pairs(const double *table, const int32_t *places, doubles *pair) {
    double found[2][DOUBLE_LANES];
    for (int l = 0; l < DOUBLE_LANES; l++)
        found[0][l] = table[places[l]], found[1][l] = table[places[l] + 1];
    pair[0] = load_doubles(found[0]), pair[1] = load_doubles(found[1]);
}

/* The same for three entries. A fourth must be readable. */
INLINE void load_rows(const float *table, const int32_t *places, floats *row) {
    float found[3][LANES];
    EACH_LANE for (int k = 0; k < 3; k++) found[k][l] = table[places[l] + k];
    for (int k = 0; k < 3; k++) row[k] = load(found[k]);
}

/* Each lane adds up one battery's terms, in the order of cell.h's `dot`. */
INLINE doubles add_terms(const Terms *terms) {
    double each[DOUBLE_LANES][CELL_TERMS], sums[DOUBLE_LANES];
    memcpy(each, terms, sizeof each);
    for (int l = 0; l < DOUBLE_LANES; l++)
        sums[l] = (each[l][0] + each[l][2]) + (each[l][1] + each[l][3]);
    return load_doubles(sums);
}

INLINE doubles load_as_doubles(const float *source) {
    half_floats value;
    memcpy(&value, source, sizeof value);
    return convert(value, doubles);
}
#endif

INLINE void store_as_floats(float *target, doubles value) {
    half_floats narrow = convert(value, half_floats);
    memcpy(target, &narrow, sizeof narrow);
}

INLINE double smallest_lane(doubles value) {
    double lanes[DOUBLE_LANES];
    store_doubles(lanes, value);
    for (int l = 1; l < DOUBLE_LANES; l++) lanes[0] = lanes[l] < lanes[0] ? lanes[l] : lanes[0];
    return lanes[0];
}

INLINE int64_t add_ints(ints value) {
    int32_t lanes[LANES], sum = 0;
    store_ints(lanes, value);
    EACH_LANE sum += lanes[l];
    return sum;
}

/* Adding 1.5 * 2^23 pushes the fraction out of a float, and leaves the rest in its low bits. */
#define ROUNDER 12582912.0f

/* 2^power to a few parts in 10^7, for a power within +-126. Saved ELM policies act by
   these very roundings. */
#define POWER_OF_TWO(fused, power, result)                                           \
    {                                                                                \
        floats shifted = (power) + ROUNDER, rest = (power) - (shifted - ROUNDER);    \
        floats sum = fused(splat(1.32764717e-3f), rest, splat(9.67554133e-3f));      \
        sum = fused(sum, rest, splat(5.55071327e-2f));                               \
        sum = fused(sum, rest, splat(2.40221197e-1f));                               \
        sum = fused(sum, rest, splat(6.93146967e-1f));                               \
        sum = fused(sum, rest, splat(1.00000007f));                                  \
        result = from_bits(bits_of(sum) + (ints)((wrapping)bits_of(shifted) << 23)); \
    }

/* Collects the batteries that a kernel leaves to scalar code. Their masks are gathered 64 at a
   time, so that the processor has few branches to guess. */
typedef struct {
    int32_t *listed;
    ptrdiff_t count;
    uint64_t waiting;
} Leftovers;

INLINE void leave(Leftovers *left, ints where, ptrdiff_t i, ptrdiff_t last) {
    left->waiting |= lane_bits(where) << (i & 63);
    if ((i + LANES) & 63 && i + LANES < last) return;
    for (; left->waiting; left->waiting &= left->waiting - 1)
        left->listed[left->count++] = (int32_t)((i & ~63) + trailing_zeros(left->waiting));
}
