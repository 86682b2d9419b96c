# A pair's best split under `proxy`, in closed form.

from libc.math cimport expm1, log

from ..fleet.fleet cimport Fleet, battery_at
from ..types cimport level_t, quanta_t
from ..wear.battery cimport Battery, Spec, has_cells
from ..wear.rewards cimport proxy_exponent


cdef struct Crossing:
    double offset, share
    # `crossing_at` for every sum of spans, or NULL. Each step waits for it, and a load is quicker.
    level_t* table


cdef inline quanta_t crossing_at(const Crossing* line, quanta_t spans) noexcept nogil:
    return <quanta_t>(line.offset + line.share * spans)


cdef inline bint draw_crossing(
    const Spec* first, const Spec* second, Crossing* line
) noexcept nogil:
    """Under `proxy`, each quantum costs a battery a fixed factor more than the one before. So
    for a lossless pair, the split at which their next quanta cost the same is linear in their
    spans. Return whether that holds for these two."""
    if first.loss or second.loss or has_cells(first) or first.weight == 0 or second.weight == 0:
        return False
    cdef double growth = proxy_exponent(first.inverse_capacity)
    cdef double other = proxy_exponent(second.inverse_capacity)
    cdef double odds = log(second.weight) - log(first.weight) + log(expm1(other) / expm1(growth))
    line.share = other / (growth + other)
    # The 1 turns truncation into rounding up; just under it, a tie goes to the second battery.
    line.offset = (odds - other) / (growth + other) + (1 - 1e-7)
    return True


cdef inline quanta_t first_share(
    const Fleet* fleet, const Crossing* line, quanta_t direction, quanta_t need
) noexcept nogil:
    cdef Battery first = battery_at(fleet, 0), second = battery_at(fleet, 1)
    cdef const level_t* far = fleet.now.high if direction > 0 else fleet.now.low
    cdef quanta_t head_start = first.span & -(first.heading == direction)
    cdef quanta_t spans = head_start + (second.span & -(second.heading == direction)) + need
    cdef quanta_t share = line.table[spans] if line.table != NULL else crossing_at(line, spans)
    share -= head_start
    return max(min(share, min(far[0] * direction, need)), max(need - far[1] * direction, 0))


cdef inline void split_at_crossing(
    const Fleet* fleet, const Crossing* line, quanta_t served, level_t* moves
) noexcept nogil:
    # Each step waits for this, and a constant direction takes the multiplications out of it.
    if served > 0:
        moves[0] = first_share(fleet, line, 1, served)
    else:
        moves[0] = -first_share(fleet, line, -1, -served)
    moves[1] = served - moves[0]
