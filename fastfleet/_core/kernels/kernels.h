/* The vector kernels. Each instruction set builds all_lanes.h into one table. */
#ifndef FASTFLEET_KERNELS_H
#define FASTFLEET_KERNELS_H

#include "agents.h"
#include "bids.h"
#include "fleet.h"

/* fleet/timetable.pxd's Presence explains these. */
typedef struct {
    const int32_t *forced, *draw_whole, *draw_part, *draw_steps;
    int32_t *draw_rest, *draw, *wait;
    int64_t *drawn;
} Duties;

enum { SILU, RELU, SIGMOID };
enum { ROW_MULTIPLE = 64, LOOKAHEAD = 32 };

/* Rows are `stride` floats long, a multiple of ROW_MULTIPLE, and zero past `hidden`. */
typedef struct {
    int hidden, stride, state_inputs, action_inputs, activation;
    const float *weights; /* A row of biases, then a row for each state and action input. */
    float *output;        /* What is learned: a weight for each hidden unit. */
} Network;

/* Each battery offers `room` quanta. Without slopes, all are priced at `start`. With them, the
   price rises quantum by quantum, and floor(level * slope - start) lie under a level. */
typedef struct {
    const float *slope; /* NULL, or the quanta for each unit of price. */
    float *start;
    int32_t *room;
    float steepest; /* With slopes: the most that any battery's price rises over its room. */
} Offers;

/* What `tuned` learns for a fleet without cells. policies/prices.py says what each one weighs. */
typedef struct {
    double step_wear, near_wear, far_wear, partial;
    double fullness, fullness_cubed, fullness_fleet, lean;
    double size, hours, hours_squared, hours_load, hours_fleet, hours_extreme, hours_lean;
    double slack;
    double turn, turn_depth, turn_fresh, turn_slack, turn_fullness, turn_hours;
    double turn_load, turn_cover, turn_fleet;
} Coefficients;
enum { TERMS = sizeof(Coefficients) / sizeof(double) };
#define TERM(name) (offsetof(Coefficients, name) / sizeof(double))

enum { OLDER_RANGES = 4, MOST_BATCH_BATTERIES = 16, MOST_EXACT_BATTERIES = 32 };
enum { TILE = 1024 }; /* Batteries whose arrays are still in the cache when their turns are made. */
enum { STAGE_PADDING = 16, OVERRUN = 24 };

/* What a merit order knows of each battery. */
typedef struct {
    const float *coefficients; /* NULL prices by this step's wear alone. */
    float run_steps;           /* The usual steps between changes of the request's sign. */
    float near_square_root; /* If every curve is xu, ln 2 times its exponent less 0.5; else 0. */
    /* Traits in dispatch/merit_order.pxd, and then the stress curve. */
    float *damage_price, *dearness, *hours, *size, *middle, *inverse_reach, *share;
    float *inverse_capacity, *exponent, *pole;
    /* The ranges under the open one, newest first, or 0; and their stress over the curve's scale.
     */
    int32_t *range[OLDER_RANGES], *turns_seen;
    float *stress[OLDER_RANGES];
} Merits;

typedef struct {
    int32_t served;          /* The request, as far as the fleet can meet it. */
    int32_t power, going_on; /* In its direction: of all, and of those that need not turn. */
    float full;              /* The fleet's usable energy, from -1 to 1. */
} Demand;

/* A kernel over the batteries `first` to `last` needs a `first` that is a multiple of 64. One that
   takes `listed` writes there the batteries that it leaves to the caller, and returns how many. */
typedef struct {
    int lanes;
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
    /* Bit k of each mask tells whether samples[k + 1] is above, or below, samples[k].
       Reads 65 samples, and returns whether the first 64 are all within +-limit. */
    int (*slopes)(const double *samples, double limit, uint64_t *rises, uint64_t *falls);
    /* Move up to TILE batteries, add their bounds and changes to `total`, and list those that
       turn. Those that reverse and close nothing are listed first: `reversals` of them. */
    ptrdiff_t (*step)(const Limits *, const Columns *, const int32_t *moves, ptrdiff_t first,
                      ptrdiff_t last, double steps, Sums *total, int32_t *listed,
                      ptrdiff_t *reversals);
    /* Once the turns are made: age the cells. */
    void (*age)(const Limits *, const Columns *, ptrdiff_t first, ptrdiff_t last);
    /* weight * (offset + stresses[k]) / 2. This and the next may run OVERRUN past their ends. */
    void (*spread_costs)(double *costs, const double *stresses, ptrdiff_t count, double offset,
                         double weight);
    /* Whether filling by mean cost, which gives `shares`, is beyond doubt the cheapest split. */
    int (*split_clearly)(const double *const *costs, const int64_t *widths, ptrdiff_t count,
                         int64_t need, int64_t *shares);
    /* best[j] = the least of before[j + shift - k] + costs[k], for k in 0..width. `before` has
       `known` entries with STAGE_PADDING infinities on each side; `best` gets those after it. */
    void (*add_stage)(double *best, ptrdiff_t count, const double *before, ptrdiff_t known,
                      ptrdiff_t shift, const double *costs, ptrdiff_t width);
    int64_t (*quanta_under)(const Offers *, ptrdiff_t first, ptrdiff_t last, float level);
    /* Move each battery by its quanta under `bottom`, and list those that have more under `top`. */
    ptrdiff_t (*take_sure)(const Offers *, ptrdiff_t first, ptrdiff_t last, float bottom, float top,
                           int32_t direction, int32_t *moves, int64_t *taken, int32_t *listed);
    /* Ramps that start at each battery's fullness or, given `base`, at that plus its open range.
       Their levels count from `origin`, so that single precision tells near ones apart. */
    void (*offer_ramps)(const Limits *, const Columns *, const Offers *, const float *base,
                        double origin, ptrdiff_t first, ptrdiff_t last, int32_t direction);
    /* Shares by capacity, rounded down and clipped, and their sum. The total is at most 2^30. */
    int64_t (*share_out)(const Limits *, const Columns *, ptrdiff_t count, int32_t served,
                         int32_t total_capacity, int32_t *moves);
    /* List the batteries whose older ranges are out of date, and sum a Demand's `going_on`. */
    ptrdiff_t (*find_turned)(const Columns *, const Merits *, ptrdiff_t first, ptrdiff_t last,
                             int32_t direction, int64_t *going_on, int32_t *listed);
    void (*offer_prices)(const Limits *, const Columns *, const Merits *, const Offers *,
                         const Demand *, ptrdiff_t first, ptrdiff_t last);
    /* Battery b of run r is entry b * runs + r, and so is that run's coefficient b. */
    void (*dispatch_runs)(const Limits *, const Columns *, const Merits *, ptrdiff_t batteries,
                          ptrdiff_t runs, const int32_t *asked, int32_t *served, int32_t *moves);
    /* `project` for `count` pairs, a multiple of WIDEST: entries k and count + k are one pair. */
    void (*project_pairs)(const Columns *, ptrdiff_t count, const double *asked,
                          const double *wishes, int32_t *moves, double *served);
    /* The same for `count` fleets of up to MOST_BATCH_BATTERIES. */
    void (*project_fleets)(const Columns *, ptrdiff_t batteries, ptrdiff_t count,
                           const double *asked, const double *wishes, int32_t *moves,
                           double *served);
    /* weight * (table[end] - table[start]), for the range that each move would lengthen or open. */
    void (*range_costs)(const Columns *, const int32_t *moves, ptrdiff_t first, ptrdiff_t last,
                        const double *table, double weight, double *costs);
    /* Each battery's bid, and the range of the prices of those in each of WIDEST lanes. */
    void (*make_bids)(const Limits *, const Columns *, const Bidding *, const Call *,
                      ptrdiff_t first, ptrdiff_t last, PriceRange *);
    /* The quanta that are bid at a common price. If given, `moves` gets them times `direction`. */
    int64_t (*quanta_bid)(const Bids *, ptrdiff_t first, ptrdiff_t last, float price,
                          int32_t direction, int32_t *moves);
    /* Search for the price that clears one fleet's bids. `counter` may be NULL, for one thread. */
    Bracket (*find_price)(const Bids *, ptrdiff_t count, int64_t need, int64_t power,
                          const PriceRange *, BidCounter counter, void *context);
    /* Change the moves by `missing` quanta, in order, each at most to its bid at the price `far`.
     */
    void (*settle_bids)(const Bids *, float far, int64_t missing, int32_t direction,
                        int32_t *moves);
    /* The last three at once for many runs, laid out as for `dispatch_runs`. */
    void (*clear_runs)(const Bids *, ptrdiff_t batteries, ptrdiff_t runs, const Call *,
                       const int32_t *asked, const PriceRange *, int32_t *served, int32_t *moves);
    /* A row for each battery of each copy. */
    void (*observe_rows)(const Columns *, const Agents *, float *rows);
    /* From an action for each battery of each copy. Returns whether they are all finite. */
    int (*split_request)(const Limits *, const Columns *, const Agents *, const float *actions,
                         int32_t *moves, double *served);
    /* Returns how many batteries' waits are over, and lists them. `count` is padded. */
    ptrdiff_t (*add_duties)(const Duties *, const int32_t *soc, ptrdiff_t count, int32_t *moves,
                            int32_t *listed);
    int64_t (*pooled_charge)(const int32_t *soc, const int32_t *pooled, ptrdiff_t count);
    /* Adds each battery's squared move, or its trip's `draw`, to `work`, and counts its rests. */
    void (*add_work)(const int32_t *moves, const int32_t *draw, ptrdiff_t first, ptrdiff_t last,
                     double *work, double *rests);
} Kernels;

/* NULL where this processor cannot run them. */
const Kernels *avx512_kernels(void);
const Kernels *avx2_kernels(void);
const Kernels *portable_kernels(void);
const Kernels *plain_kernels(void);

#endif
