/* What an agent of `Regulation-v1` sees of each battery, and how its action splits a request. */
#ifndef FASTFLEET_AGENTS_H
#define FASTFLEET_AGENTS_H

#include "bids.h"

/* A row is what changes of a battery, then its kind, then what all its fleet's rows share.
   envs/rows.py names the columns. */
enum { OWN_COLUMNS = 8, KIND_COLUMNS = 4, FLEET_COLUMNS = 4 };
enum { ROW_COLUMNS = OWN_COLUMNS + KIND_COLUMNS + FLEET_COLUMNS };

/* Copies of one fleet, whose power is at most 2^30 quanta a step. Battery b of copy k is entry
   b * stride + k of the columns. The stride divides WIDEST, or is a multiple of it.

   A tile is up to WIDEST copies. It has a slot for each battery of each of them, in that order. */
typedef struct {
    ptrdiff_t batteries, copies, stride;
    const float *bidders; /* Blocks of Bidders, by slot. envs/rows.py says which fields count. */
    const float *kinds;   /* KIND_COLUMNS for each battery. */
    int by_mean;          /* The mean SoC matters to some battery. */
    double middle, inverse_reach; /* These map a fleet's usable energy onto -1 to 1. */
    double inverse_power;
    /* For each copy, padded to WIDEST: */
    const double *asked; /* The next request, with the basepoint. */
    const double *basepoint;
    const int64_t *stored; /* What it counts as holding, or NULL for the sum of its SoCs. */
    /* The steps until each battery leaves, or NULL if none ever does; and the steps in an hour. */
    const int32_t *steps_to_leave;
    float hour;
    /* Scratch, by slot: at a common share s of their power, s * power + start quanta move. */
    float *start, *power;
    int32_t *room;
} Agents;

#endif
