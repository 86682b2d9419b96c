"""The search for the price that clears a step."""

from libc.math cimport fabs

from ..fleet.fleet cimport sum_of_parts
from ..fleet.parts cimport Part, share_pass

cdef enum:
    MOST_PASSES = 20
    MOST_STALLS = 4  # Passes in a row that settle nothing: many quanta have one price.

cdef double FARTHEST = 2e30  # Beyond every price.
# Twice what single precision can misplace a ramp's quantum by, for each unit of its price.
cdef double RAMP_MARGIN = 8e-7


cdef struct Trial:
    const Fleet* fleet
    const Offers* offers
    float bottom, top
    level_t direction
    level_t* moves


cdef void count_part(void* context, int index) noexcept nogil:
    cdef const Trial* trial = <Trial*>context
    cdef Part* part = &trial.fleet.parts[index]
    part.sum = trial.fleet.kernels.quanta_under(trial.offers, part.first, part.last, trial.top)


cdef void take_part(void* context, int index) noexcept nogil:
    cdef const Trial* trial = <Trial*>context
    cdef Part* part = &trial.fleet.parts[index]
    part.found = trial.fleet.kernels.take_sure(
        trial.offers, part.first, part.last, trial.bottom, trial.top, trial.direction, trial.moves,
        &part.sum, part.listed,
    )


cdef quanta_t fill_surely(
    const Fleet* fleet, const Offers* offers, Hint* hint, quanta_t need, quanta_t few,
    quanta_t direction, level_t* moves, double* top,
) noexcept nogil:
    cdef Trial trial = Trial(fleet, offers, 0, 0, direction, moves)
    cdef double low = -FARTHEST, high = FARTHEST, level = hint.level, stride = 0, aim, share
    cdef quanta_t under, under_low = 0
    cdef quanta_t under_high = fleet.total.high if direction > 0 else -fleet.total.low
    cdef int attempt, stalls = 0
    for attempt in range(MOST_PASSES):
        trial.top = level
        share_pass(fleet.team, count_part, &trial)
        under = sum_of_parts(fleet)
        stalls = stalls + 1 if stride < 0 and under in (under_low, under_high) else 0
        if under < need:
            low, under_low = trial.top, under
        else:
            high, under_high = trial.top, under
        if under_high - under_low <= few or stalls == MOST_STALLS:
            break
        # Aim a little past the need, toward the end that is farther off, to move that end.
        aim = need + (0.3 if under_high - need > need - under_low else -0.3) * few
        if low == -FARTHEST or high == FARTHEST:
            stride = max(
                3 * stride, 1e-6 * fabs(level),
                (fabs(need - under) + few) / hint.density if hint.density else 0.1,
            )
            level = min(max(level + (stride if under < need else -stride), -1e30), 1e30)
            continue
        if stride >= 0:  # The first bracket spans as much as the next step's search will.
            hint.density, stride = (under_high - under_low) / (high - low), -1
        share = min(max((aim - under_low) / (under_high - under_low), 0.02), 0.98)
        level = <float>(low + (0.5 if attempt % 4 == 3 else share) * (high - low))
        if not low < level < high:  # They are all at one price.
            break
    if attempt == <int>MOST_PASSES - 1:
        hint.density = 0
    hint.level = high if high < FARTHEST else low

    if offers.slope != NULL:
        low -= RAMP_MARGIN * (offers.steepest + fabs(low))
        high += RAMP_MARGIN * (offers.steepest + fabs(high))
    trial.bottom, trial.top, top[0] = low, high, high
    share_pass(fleet.team, take_part, &trial)
    return need - sum_of_parts(fleet)
