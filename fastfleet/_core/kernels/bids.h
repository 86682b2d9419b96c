/* An auction among batteries with cells. A battery bids idle + price x + slope x^2 / 2 for a move
   of x quanta toward the request. All then move as far as pays them at one common price. */
#ifndef FASTFLEET_BIDS_H
#define FASTFLEET_BIDS_H

#include "fleet.h"

enum { WEAR_DEGREE = 7, MEAN_DEGREE = 4 };

/* What one battery bids from. All money is in units of what a quantum usually costs. */
typedef struct {
    /* The price of half a cycle at a slow and at a fast rate: polynomials in the root of its
       depth, from the first power up. */
    float slow[WEAR_DEGREE], fast[WEAR_DEGREE];
    /* Its mean SoC multiplies that by 1 + (1 - mean_fade root) P(mean - 0.5). These are P's. */
    float by_mean[MEAN_DEGREE], mean_fade;
    float slow_ahead, fast_ahead; /* The quanta over which each of the two is averaged. */
    float inverse_capacity;
    float slope_by_rise;         /* Turns the rise from the slow price to the fast into a slope. */
    float idle, price, slope;    /* The parts of the bid that never change. */
    float turn;                  /* Added to the price if it would have to turn. */
    float middle, inverse_reach; /* These map the usable SoCs onto levels from -1 to 1. */
    /* What one more stored quantum will cost later on: */
    float centre;    /* This much, */
    float pull;      /* plus this times its level, */
    float follow;    /* less this times the fleet's level, */
    float barrier;   /* plus this times a wall at each end of its window, */
    float calendar;  /* plus this times the slope of its calendar table, */
    float basepoint; /* less this times the basepoint. */
} Bidder;
enum { BIDDER_FIELDS = sizeof(Bidder) / sizeof(float) };

/* An entry for each battery. */
typedef struct {
    float *entry; /* The common price past which it moves at all. */
    float *price, *inverse_slope;
    int32_t *most; /* Its bound, in the request's direction. */
    int passes;    /* The most that the search for a price may take. */
    int wide;      /* The sum of `most` may not fit 32 bits. */
} Bids;

typedef struct {
    /* Blocks of WIDEST Bidders, field by field, for the direction of the step under way. */
    const float *bidders;
    const float *extra_idle, *extra_price; /* Added for this step alone. Both may be NULL. */
    /* The rates are half and all of the power, each averaged over its own move. Otherwise they
       are a quarter and three quarters, averaged over the same distance. */
    int myopic;
    int by_mean; /* The mean SoC matters to some battery. */
    Bids bids;
} Bidding;

/* What the fleet in each lane is asked. Battery i is in lane i % WIDEST. */
typedef struct {
    int32_t direction[WIDEST];
    float fleet_level[WIDEST], basepoint[WIDEST];
} Call;

/* By lane: under `lowest` no battery moves, and at `highest` all move in full. */
typedef struct {
    float lowest[WIDEST], highest[WIDEST];
} PriceRange;

/* Two common prices, with the one that meets the request between them. */
typedef struct {
    float near, far;
} Bracket;

/* The quanta that a whole fleet bids at a price. */
typedef int64_t (*BidCounter)(void *context, float price);

#endif
