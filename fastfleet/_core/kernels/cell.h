/* Looks up the tables of a cell's ageing and of a converter's loss. model/cell.py makes them.
   These few lines are C so that the plain step and the lanes share them. */
#ifndef FASTFLEET_CELL_H
#define FASTFLEET_CELL_H

#include <stddef.h>
#include <string.h>

#include "compiler.h"

enum { CELL_TERMS = 4, OCTAVES = 31, PIECE_BITS = 4, PIECES = (OCTAVES << PIECE_BITS) + 1 };
enum { CALENDAR_STEPS = 1000, DEPTH_STEPS = 256, MEAN_STEPS = 200, LOAD_STEPS = 100 };

/* A cell's terms are worked on as many at once as a vector holds. */
#ifndef HAS_VECTOR_TYPES
typedef double SomeTerms;
#elif defined(FOUR_TERMS_AT_ONCE)
typedef double SomeTerms VECTOR_OF(32) LOOSELY_ALIGNED;
#else
typedef double SomeTerms VECTOR_OF(16) LOOSELY_ALIGNED;
#endif
enum { TERM_GROUPS = CELL_TERMS * sizeof(double) / sizeof(SomeTerms) };
#define EACH_TERM for (int r = 0; r < TERM_GROUPS; r++)

typedef struct {
    SomeTerms term[TERM_GROUPS];
} Terms;

/* A full cycle does by_mean(depth, mean SoC) * (by_depth(depth) . by_rate(rate)) of damage. */
typedef struct {
    double by_depth[PIECES * 4 * CELL_TERMS], by_rate[PIECES * 4 * CELL_TERMS];
    Terms at_any_rate;     /* What by_rate gives, if `ignores_rate`. */
    const double *by_mean; /* NULL where it is 1. */
    int ignores_rate;
    char spacing[20]; /* The next one starts on a cache line too. */
} CycleTables;

/* One battery's cells, at their present temperature. */
typedef struct {
    const CycleTables *tables;
    double inverse_capacity;
    double factor; /* What the temperature multiplies the tables' damage by. */
} Cell;

/* A step's calendar damage at one of CALENDAR_STEPS + 1 SoCs, before the temperature's factor. */
typedef struct {
    float damage;
    float rise;  /* To the next row. */
    float slope; /* By the share of the capacity, over about as far as a SoC roams. */
    float spacing;
} CalendarRow;

/* Each octave of a share in [2^-30, 1] is cut into cubic pieces, found from the share's own bits.
   So a power law is as accurate at a tiny depth as at a full one. */
enum { PIECE_SHIFT = 52 - PIECE_BITS, FIRST_PIECE = (1023 - OCTAVES) << PIECE_BITS };

ALWAYS_INLINE const double *piece_at(const double *table, double share) {
    uint64_t bits;
    memcpy(&bits, &share, sizeof bits);
    int64_t piece = (int64_t)(bits >> PIECE_SHIFT) - FIRST_PIECE;
    return table + (piece > 0 ? piece : 0) * 4 * CELL_TERMS;
}

ALWAYS_INLINE Terms cubic(const double *piece, double share) {
    const double squared = share * share;
    const SomeTerms *constant = (const SomeTerms *)piece, *linear = constant + TERM_GROUPS;
    const SomeTerms *square = linear + TERM_GROUPS, *cube = square + TERM_GROUPS;
    Terms terms;
    EACH_TERM terms.term[r] = (constant[r] + squared * square[r]) +
                              share * (linear[r] + squared * cube[r]);
    return terms;
}

/* A straight line between a table's entries. Each table has a spare one at its end. */
ALWAYS_INLINE double between(const double *table, double place) {
    ptrdiff_t below = (ptrdiff_t)place;
    return table[below] + (place - (double)below) * (table[below + 1] - table[below]);
}

ALWAYS_INLINE double mean_factor(const CycleTables *tables, double depth, double mean) {
    double place = depth * DEPTH_STEPS;
    ptrdiff_t below = (ptrdiff_t)place;
    const double *row = tables->by_mean + below * (MEAN_STEPS + 2);
    double shallower = between(row, mean * MEAN_STEPS);
    double deeper = between(row + MEAN_STEPS + 2, mean * MEAN_STEPS);
    return shallower + (place - (double)below) * (deeper - shallower);
}

/* The terms of a cycle between two SoCs in quanta. */
ALWAYS_INLINE Terms cycle_terms(const Cell *cell, int64_t one, int64_t other) {
    double depth = (double)(one > other ? one - other : other - one) * cell->inverse_capacity;
    Terms terms = cubic(piece_at(cell->tables->by_depth, depth), depth);
    if (cell->tables->by_mean) {
        double mean = 0.5 * (double)(one + other) * cell->inverse_capacity;
        double factor = mean_factor(cell->tables, depth, mean);
        EACH_TERM terms.term[r] *= factor;
    }
    return terms;
}

/* What weights a cycle's terms, for a step that changes the SoC by `size`. */
ALWAYS_INLINE Terms rate_terms(const Cell *cell, int64_t size) {
    double rate = (double)size * cell->inverse_capacity;
    return cubic(piece_at(cell->tables->by_rate, rate), rate);
}

ALWAYS_INLINE Terms terms_less(Terms terms, Terms other) {
    EACH_TERM terms.term[r] -= other.term[r];
    return terms;
}

ALWAYS_INLINE Terms no_terms(void) {
    Terms terms;
    EACH_TERM terms.term[r] = (SomeTerms){0};
    return terms;
}

ALWAYS_INLINE double dot(Terms terms, Terms other) {
    EACH_TERM terms.term[r] *= other.term[r];
    double each[CELL_TERMS];
    memcpy(each, &terms, sizeof each);
    return (each[0] + each[2]) + (each[1] + each[3]);
}

/* The damage of half cycles, from their terms and those of a rate. */
ALWAYS_INLINE double half_cycle_damage(const Cell *cell, Terms terms, Terms rate) {
    return 0.5 * cell->factor * dot(terms, rate);
}

/* `place` is a SoC's share of the capacity times CALENDAR_STEPS. */
ALWAYS_INLINE float calendar_at(const CalendarRow *rows, float place) {
    int32_t below = (int32_t)place;
    return rows[below].damage + (place - (float)below) * rows[below].rise;
}

#endif
