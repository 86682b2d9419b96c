/* The vector kernels. Each instruction set builds kernels_template.h into one table. */
#ifndef FASTFLEET_KERNELS_H
#define FASTFLEET_KERNELS_H

#include <stddef.h>
#include <stdint.h>

enum { SILU, RELU, SIGMOID };
enum { ROW_MULTIPLE = 64, LOOKAHEAD = 32 };

/* Rows are `stride` floats long, a multiple of ROW_MULTIPLE, and zero past `hidden`. */
typedef struct {
    int hidden, stride, state_inputs, action_inputs, activation;
    const float *weights; /* A row of biases, then a row for each state and action input. */
    float *output;
} Network;

typedef struct {
    /* A row of features and a Q for each action in one state, whose part of W x they share. */
    void (*evaluate)(const Network *, const float *state, const float *actions, int count,
                     float *features, float *q);
    /* Round rows of features to 16 bits, `hidden` apart, and return the worth of one unit.
       This kernel writes, and the next two read, up to ROW_MULTIPLE items past the last row. */
    float (*pack)(const Network *, const float *features, int count, int16_t *packed);
    /* The Q of each packed row, in its own unit. Both arrays need LOOKAHEAD spare entries, and
       the first three spare rows must be readable. */
    void (*replay_q)(const Network *, const int16_t **rows, ptrdiff_t count, float *q);
    /* The sum of factors[k] * rows[k]. */
    void (*weighted_sum)(const Network *, const int16_t **rows, const float *factors,
                         int count, float *sum);
    /* best[k] = min(best[k], before[k] + cost) */
    void (*relax)(double *best, const double *before, double cost, ptrdiff_t count);
    /* Bit k of each mask tells whether samples[k + 1] is above, or below, samples[k].
       Reads 65 samples, and returns whether the first 64 are all within +-limit. */
    int (*slopes)(const double *samples, double limit, uint64_t *rises, uint64_t *falls);
} Kernels;

/* NULL where this processor cannot run them. */
const Kernels *avx512_kernels(void);
const Kernels *avx2_kernels(void);
const Kernels *portable_kernels(void);

#endif
