/* Every kernel, at the including file's width. */
#include "cell_lanes.h"
#include "elm_lanes.h"

#include "step_lanes.h"

#include "bid_lanes.h"
#include "clearing_lanes.h"
#include "duty_lanes.h"
#include "exact_lanes.h"
#include "fill_lanes.h"
#include "merit_lanes.h"

#include "agent_lanes.h"

#ifndef HAS_SLOPES
static TARGET int slopes(const double *samples, double limit, uint64_t *rises, uint64_t *falls) {
    uint64_t up = 0, down = 0;
    int within = 1;
    for (int k = 63; k >= 0; k--) {
        up = 2 * up + (samples[k + 1] > samples[k]);
        down = 2 * down + (samples[k + 1] < samples[k]);
        within &= fabs(samples[k]) <= limit;
    }
    *rises = up, *falls = down;
    return within;
}
#endif

static const Kernels table = {
    LANES, evaluate, pack, replay_q, weighted_sum, slopes, step, age, spread_costs, split_clearly,
    add_stage, quanta_under, take_sure, offer_ramps, share_out, find_turned, offer_prices,
    dispatch_runs, project_pairs, project_fleets, range_costs, make_bids, quanta_bid, find_price,
    settle_bids, clear_runs, observe_rows, split_request, add_duties, pooled_charge,
    add_work,
};
