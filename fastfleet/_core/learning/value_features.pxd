# How a battery would stand after a move: the inputs from which its learned value follows.
#
# Signed inputs are mirrored so that the request always points up. Charging and discharging then
# teach one function.

from libc.math cimport sqrtf

from ..types cimport level_t, magnitude, quanta_t
from ..wear.battery cimport Battery, Walk, closes, pass_cycle, start_walk


cdef struct Traits:  # What never changes about a battery.
    double worth                  # The wear that one unit of the network's output stands for.
    double middle, inverse_reach  # These map the usable SoCs onto [-1, 1].
    double hours, dearness        # Logarithms, against the fleet's average.


cdef struct StepFeatures:  # The inputs that no move changes.
    float direction       # Of the request: 1 or -1.
    float fleet_fullness  # From -1 to 1, once the request is served.
    float hours, dearness  # As in Traits.


cdef struct MoveFeatures:
    float lead     # Its own fullness, less the fleet's.
    float heading  # Of its open range.
    # `turn_ahead` over a twentieth and a fifth of its capacity, with the request and against it.
    float near_with, near_against, far_with, far_against


cdef inline float root(quanta_t span) noexcept nogil:
    return sqrtf(magnitude(span))


cdef inline float turn_ahead(
    const Battery* battery, Walk walk, quanta_t soc, quanta_t heading, quanta_t reach
) noexcept nogil:
    """What moving `reach` further would add to the rainflow sum of the roots of all ranges.

    It is 1 if that starts a new range, and near -1 if it only lengthens a long one. So it tells
    the network what the whole stack has in store, whatever the battery's own curve.
    """
    cdef const level_t* stack = battery.stack
    cdef float added = -root(soc - walk.origin)
    if heading * reach <= 0:
        if walk.below == 0 or magnitude(reach) < magnitude(soc - walk.origin):
            return 1
        # Turning back closes the open range, and takes up the one before it.
        walk.below -= 1
        added = -added - root(walk.origin - stack[walk.below])
        walk.origin = stack[walk.below]
    while walk.below >= 2 and closes(&walk, stack, soc + reach):
        added += root(walk.origin - stack[walk.below - 1])
        added -= root(stack[walk.below - 1] - stack[walk.below - 2])
        pass_cycle(&walk, stack)
    return 2 * (added + root(soc + reach - walk.origin)) / root(reach) - 1


cdef inline MoveFeatures move_features(
    const Battery* battery, const Traits* traits, const StepFeatures* step, quanta_t soc
) noexcept nogil:
    cdef quanta_t direction = <quanta_t>step.direction, heading = battery.heading
    if soc != battery.soc:
        heading = 1 if soc > battery.soc else -1
    cdef Walk walk = start_walk(battery, heading)
    while walk.below >= 2 and closes(&walk, battery.stack, soc):
        pass_cycle(&walk, battery.stack)
    if walk.below == 1 and closes(&walk, battery.stack, soc):  # That is half a cycle, and gone.
        walk.below = 0
    cdef quanta_t near = direction * (1 + battery.spec.capacity // 20)
    cdef quanta_t far = direction * (1 + battery.spec.capacity // 5)
    cdef double lead = direction * (soc - traits.middle) * traits.inverse_reach
    cdef MoveFeatures features
    features.lead = lead - step.fleet_fullness
    features.heading = direction * heading
    features.near_with = turn_ahead(battery, walk, soc, heading, near)
    features.near_against = turn_ahead(battery, walk, soc, heading, -near)
    features.far_with = turn_ahead(battery, walk, soc, heading, far)
    features.far_against = turn_ahead(battery, walk, soc, heading, -far)
    return features
