# The vector kernels; kernels/kernels.h says what each one does.

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t

from ..fleet.columns cimport Columns, Limits, Sums
from .agents cimport Agents
from .bids cimport BidCounter, Bidding, Bids, Bracket, Call, PriceRange


cdef extern from "kernels.h" nogil:
    enum: ROW_MULTIPLE, LOOKAHEAD, TERMS, OLDER_RANGES, MOST_BATCH_BATTERIES
    enum: MOST_EXACT_BATTERIES, STAGE_PADDING, OVERRUN, TILE
    enum: SILU, RELU, SIGMOID

    ctypedef struct Duties:
        const int32_t* forced
        const int32_t* draw_whole
        const int32_t* draw_part
        const int32_t* draw_steps
        int32_t* draw_rest
        int32_t* draw
        int32_t* wait
        int64_t* drawn

    ctypedef struct Coefficients:
        double step_wear, near_wear, far_wear, partial
        double fullness, fullness_cubed, fullness_fleet, lean
        double size, hours, hours_squared, hours_load, hours_fleet, hours_extreme, hours_lean
        double slack
        double turn, turn_depth, turn_fresh, turn_slack, turn_fullness, turn_hours
        double turn_load, turn_cover, turn_fleet

    ctypedef struct Network:
        int hidden, stride, state_inputs, action_inputs, activation
        const float* weights
        float* output

    ctypedef struct Offers:
        const float* slope
        float* start
        int32_t* room
        float steepest

    ctypedef struct Merits:
        const float* coefficients
        float run_steps, near_square_root
        float* damage_price
        float* dearness
        float* hours
        float* size
        float* middle
        float* inverse_reach
        float* share
        float* inverse_capacity
        float* exponent
        float* pole
        int32_t* range[4]
        int32_t* turns_seen
        float* stress[4]

    ctypedef struct Demand:
        int32_t served, power, going_on
        float full

    ctypedef struct Kernels:
        int lanes
        void (*evaluate)(
            const Network*, const float*, const float*, int, float*, float*
        ) noexcept nogil
        float (*pack)(const Network*, const float*, int, int16_t*) noexcept nogil
        void (*replay_q)(const Network*, const int16_t**, ptrdiff_t, float*) noexcept nogil
        void (*weighted_sum)(
            const Network*, const int16_t**, const float*, int, float*
        ) noexcept nogil
        int (*slopes)(const double*, double, uint64_t*, uint64_t*) noexcept nogil
        ptrdiff_t (*step)(
            const Limits*, const Columns*, const int32_t*, ptrdiff_t, ptrdiff_t, double, Sums*,
            int32_t*, ptrdiff_t*,
        ) noexcept nogil
        void (*age)(const Limits*, const Columns*, ptrdiff_t, ptrdiff_t) noexcept nogil
        void (*add_work)(
            const int32_t*, const int32_t*, ptrdiff_t, ptrdiff_t, double*, double*
        ) noexcept nogil
        void (*spread_costs)(double*, const double*, ptrdiff_t, double, double) noexcept nogil
        bint (*split_clearly)(
            const double* const*, const int64_t*, ptrdiff_t, int64_t, int64_t*
        ) noexcept nogil
        void (*add_stage)(
            double*, ptrdiff_t, const double*, ptrdiff_t, ptrdiff_t, const double*, ptrdiff_t
        ) noexcept nogil
        int64_t (*quanta_under)(const Offers*, ptrdiff_t, ptrdiff_t, float) noexcept nogil
        ptrdiff_t (*take_sure)(
            const Offers*, ptrdiff_t, ptrdiff_t, float, float, int32_t, int32_t*, int64_t*, int32_t*
        ) noexcept nogil
        void (*offer_ramps)(
            const Limits*, const Columns*, const Offers*, const float*, double, ptrdiff_t,
            ptrdiff_t, int32_t,
        ) noexcept nogil
        int64_t (*share_out)(
            const Limits*, const Columns*, ptrdiff_t, int32_t, int32_t, int32_t*
        ) noexcept nogil
        ptrdiff_t (*find_turned)(
            const Columns*, const Merits*, ptrdiff_t, ptrdiff_t, int32_t, int64_t*, int32_t*
        ) noexcept nogil
        void (*offer_prices)(
            const Limits*, const Columns*, const Merits*, const Offers*, const Demand*, ptrdiff_t,
            ptrdiff_t,
        ) noexcept nogil
        void (*dispatch_runs)(
            const Limits*, const Columns*, const Merits*, ptrdiff_t, ptrdiff_t, const int32_t*,
            int32_t*, int32_t*,
        ) noexcept nogil
        void (*range_costs)(
            const Columns*, const int32_t*, ptrdiff_t, ptrdiff_t, const double*, double, double*
        ) noexcept nogil
        void (*project_pairs)(
            const Columns*, ptrdiff_t, const double*, const double*, int32_t*, double*
        ) noexcept nogil
        void (*project_fleets)(
            const Columns*, ptrdiff_t, ptrdiff_t, const double*, const double*, int32_t*, double*
        ) noexcept nogil
        void (*make_bids)(
            const Limits*, const Columns*, const Bidding*, const Call*, ptrdiff_t, ptrdiff_t,
            PriceRange*,
        ) noexcept nogil
        int64_t (*quanta_bid)(
            const Bids*, ptrdiff_t, ptrdiff_t, float, int32_t, int32_t*
        ) noexcept nogil
        Bracket (*find_price)(
            const Bids*, ptrdiff_t, int64_t, int64_t, const PriceRange*, BidCounter, void*
        ) noexcept nogil
        void (*settle_bids)(const Bids*, float, int64_t, int32_t, int32_t*) noexcept nogil
        void (*clear_runs)(
            const Bids*, ptrdiff_t, ptrdiff_t, const Call*, const int32_t*, const PriceRange*,
            int32_t*, int32_t*,
        ) noexcept nogil
        void (*observe_rows)(const Columns*, const Agents*, float*) noexcept nogil
        bint (*split_request)(
            const Limits*, const Columns*, const Agents*, const float*, int32_t*, double*
        ) noexcept nogil
        ptrdiff_t (*add_duties)(
            const Duties*, const int32_t*, ptrdiff_t, int32_t*, int32_t*
        ) noexcept nogil
        int64_t (*pooled_charge)(const int32_t*, const int32_t*, ptrdiff_t) noexcept nogil


# The widest version that this processor runs, or the one that FASTFLEET_SIMD names.
cdef const Kernels* active_kernels() except NULL
# The same, or else the widest whose lanes divide `count`.
cdef const Kernels* kernels_dividing(Py_ssize_t count) except NULL
