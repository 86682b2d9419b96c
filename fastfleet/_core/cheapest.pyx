"""Least-cost dispatch: by enumeration, dynamic programming or convex hulls."""

cimport cython
from libc.math cimport INFINITY, expm1, log

from .battery cimport Battery, continues, soc_after, stress
from .blueprint cimport Blueprint
from .random cimport Random
from .rewards cimport EXACT, PROXY, PROXY_LITERAL, cost_of, fill_costs, proxy_exponent
from .selection cimport fill_cheapest, make_piece
from .types cimport check_bounds, magnitude
from .vector cimport active_kernels


cdef struct Stage:  # One battery's turn in the dynamic programme.
    Py_ssize_t owner
    quanta_t width
    quanta_t least, most  # The running sums after it from which `need` can still be met.
    double* costs
    double* best          # The least cost of each of those sums.


cdef inline quanta_t best_split(
    const Stage* stage, const Stage* before, quanta_t total
) noexcept nogil:
    """This stage's share of a running sum."""
    cdef quanta_t k, share = max(0, total - before.most)
    cdef double cost, lowest = INFINITY
    for k in range(share, min(stage.width, total - before.least) + 1):
        cost = before.best[total - k - before.least] + stage.costs[k]
        share = k if cost < lowest else share
        lowest = min(lowest, cost)
    return share


cdef inline bint is_concave(
    const Battery* battery, quanta_t direction, quanta_t size
) noexcept nogil:
    """Whether added damage is surely concave in moves up to this size."""
    cdef bint extends = continues(battery, direction)
    cdef quanta_t span = battery.span * extends + size
    cdef quanta_t closing = battery.closing_span if extends else battery.span
    return (
        (span <= closing) & ((battery.loss == 0) | (direction < 0))
        & (span * battery.inverse_capacity <= battery.curve.concave_depth)
    )


cdef inline Py_ssize_t lower_hull(
    const double* costs, Py_ssize_t last, quanta_t stride, quanta_t width, Py_ssize_t owner,
    Piece* pieces,
) noexcept nogil:
    """Write the edges of the lower convex hull of costs[0..last], and return how many."""
    cdef double rise[HULL_SEGMENTS + 1]
    cdef double run[HULL_SEGMENTS + 1]
    cdef double new_rise, new_run
    cdef Py_ssize_t k, edges = 0
    for k in range(last):
        new_rise = costs[k + 1] - costs[k]
        new_run = min(stride, width - k * stride)
        while edges > 0 and rise[edges - 1] * new_run >= new_rise * run[edges - 1]:
            edges -= 1
            new_rise += rise[edges]
            new_run += run[edges]
        rise[edges], run[edges] = new_rise, new_run
        edges += 1
    for k in range(edges):
        pieces[k] = make_piece(rise[k] / run[k], <quanta_t>run[k], owner)
    return edges


cdef bint draw_crossing(const Battery* first, const Battery* second, Crossing* line) noexcept nogil:
    """Under `proxy`, each quantum costs a battery a fixed factor more than the one before. So
    for a lossless pair, the split at which their next quanta cost the same is linear in their
    spans. Return whether that holds for these two."""
    if first.loss or second.loss or first.weight == 0 or second.weight == 0:
        return False
    cdef double growth = proxy_exponent(first.inverse_capacity)
    cdef double other = proxy_exponent(second.inverse_capacity)
    cdef double odds = log(second.weight) - log(first.weight) + log(expm1(other) / expm1(growth))
    line.share = other / (growth + other)
    # The 1 turns truncation into rounding up; just under it, a tie goes to the second battery.
    line.offset = (odds - other) / (growth + other) + (1 - 1e-7)
    return True


cdef inline void split_at_crossing(
    const Fleet* fleet, const Crossing* line, quanta_t served, quanta_t* moves
) noexcept nogil:
    cdef const Battery* first = fleet.batteries
    cdef const Battery* second = first + 1
    cdef quanta_t direction = 1 if served > 0 else -1, need = magnitude(served)
    cdef const quanta_t* far = fleet.high if served > 0 else fleet.low
    cdef quanta_t head_start = max(first.span * first.heading * direction, 0)
    cdef quanta_t spans = head_start + max(second.span * second.heading * direction, 0) + need
    cdef quanta_t share = <quanta_t>(line.offset + line.share * spans) - head_start
    share = max(min(share, magnitude(far[0]), need), need - magnitude(far[1]), 0)
    moves[0] = direction * share
    moves[1] = served - moves[0]


@cython.final
cdef class Cheapest(Dispatcher):
    def __cinit__(self, Blueprint blueprint, RewardKind kind, bint tries_exact=True):
        cdef Py_ssize_t i, pieces = 0, moves = 0, width
        for i in range(self.count):
            width = <Py_ssize_t>blueprint.batteries[i].charge + blueprint.batteries[i].discharge
            pieces += min(width, <Py_ssize_t>HULL_SEGMENTS)
            moves += width + 1
        self.kind = kind
        self.kernels = active_kernels()
        self.tries_exact = tries_exact and self.count <= <int>EXACT_BATTERIES
        if self.tries_exact and self.count == 2 and kind == PROXY:
            self.has_crossing = draw_crossing(
                &blueprint.batteries[0], &blueprint.batteries[1], &self.crossing
            )
        self.widths = <quanta_t*>self.arena.take(self.count, sizeof(quanta_t))
        self.pieces = <Piece*>self.arena.take(pieces, sizeof(Piece))
        self.step_nanoseconds += 30.0 * pieces
        if self.tries_exact:
            moves = min(moves, <Py_ssize_t>EXACT_WORK)
            self.costs = <double*>self.arena.take(moves, sizeof(double))
            self.table = <double*>self.arena.take(moves * self.count, sizeof(double))
            self.step_nanoseconds += 30.0 * moves + min(moves * moves, <Py_ssize_t>EXACT_WORK)

    cdef quanta_t frame(self, const Fleet* fleet, quanta_t served, quanta_t* moves) noexcept nogil:
        """Set the direction, starting moves and widths, and return the need."""
        cdef quanta_t* widths = self.widths
        cdef quanta_t need, slack, compulsory, direction = 1
        cdef const quanta_t* far = fleet.high
        cdef Py_ssize_t i
        if self.kind == PROXY_LITERAL:
            need, slack = served - fleet.total_low, fleet.total_high - served
        else:
            # These costs grow with the size of a move, so going against the request never pays.
            if served < 0:
                direction, far = -1, fleet.low
            need = magnitude(served)
            slack = (served - fleet.total_low) if served < 0 else (fleet.total_high - served)
        for i in range(fleet.count):
            moves[i] = fleet.low[i] if self.kind == PROXY_LITERAL else 0
            widths[i] = magnitude(far[i] - moves[i])
            compulsory = max(widths[i] - slack, 0)  # What the others could not make up.
            moves[i] += direction * compulsory
            widths[i] -= compulsory
            need -= compulsory
        for i in range(fleet.count):
            widths[i] = min(widths[i], need)
        self.direction = direction
        return need

    cdef void solve_pair(self, const Fleet* fleet, quanta_t need, quanta_t* moves) noexcept nogil:
        cdef Stage first, second
        first.least, first.most, second.width = 0, need, need
        first.best, second.costs = self.costs, self.costs + need + 1
        fill_costs(&fleet.batteries[0], self.kind, moves[0], self.direction, need + 1, first.best)
        fill_costs(&fleet.batteries[1], self.kind, moves[1], self.direction, need + 1, second.costs)
        cdef quanta_t share = best_split(&second, &first, need)
        moves[0] += self.direction * (need - share)
        moves[1] += self.direction * share

    cdef bint solve_exactly(
        self, const Fleet* fleet, quanta_t need, quanta_t* moves
    ) noexcept nogil:
        """Dynamic programming over the running sum. Return False if it is too much work."""
        cdef Stage stages[EXACT_BATTERIES]
        cdef Stage* stage
        cdef Py_ssize_t i, j, count = 0
        cdef quanta_t k, first, last, reach = 0, left = 0
        for i in range(fleet.count):
            if self.widths[i] > 0:
                stages[count].owner, stages[count].width = i, self.widths[i]
                left += self.widths[i]
                count += 1
        # The first and last stages take a single pass each, so the widest two go there.
        for j in range(1, count):
            if stages[j].width > stages[0].width:
                stages[0], stages[j] = stages[j], stages[0]
        for j in range(1, count - 1):
            if stages[j].width > stages[count - 1].width:
                stages[count - 1], stages[j] = stages[j], stages[count - 1]

        cdef double work = 0
        for j in range(count):
            stage = &stages[j]
            reach += stage.width
            left -= stage.width
            stage.least, stage.most = max(0, need - left), min(need, reach)
            work += (stage.width + 1.0) * (stage.most - stage.least + 1 if j > 0 else 1)
        if work > <int>EXACT_WORK:
            return False

        cdef double* costs = self.costs
        cdef double* table = self.table
        for j in range(count):
            stage = &stages[j]
            i = stage.owner
            stage.costs = costs
            costs += stage.width + 1
            fill_costs(
                &fleet.batteries[i], self.kind, moves[i], self.direction, stage.width + 1,
                stage.costs,
            )
            if j == 0:
                stage.best = stage.costs + stage.least
            elif j < count - 1:
                stage.best = table
                table += stage.most - stage.least + 1
                for k in range(stage.most - stage.least + 1):
                    stage.best[k] = INFINITY
                for k in range(stage.width + 1):
                    first = max(stage.least, stages[j - 1].least + k)
                    last = min(stage.most, stages[j - 1].most + k)
                    if first <= last:
                        self.kernels.relax(
                            stage.best + first - stage.least,
                            stages[j - 1].best + first - k - stages[j - 1].least,
                            stage.costs[k], last - first + 1,
                        )
        for j in range(count - 1, 0, -1):
            k = best_split(&stages[j], &stages[j - 1], need)
            moves[stages[j].owner] += self.direction * k
            need -= k
        check_bounds(0 <= need <= stages[0].width)
        moves[stages[0].owner] += self.direction * need
        return True

    cdef void solve_on_hulls(
        self, const Fleet* fleet, quanta_t need, quanta_t* moves
    ) noexcept nogil:
        cdef double costs[HULL_SEGMENTS + 1]
        cdef const Battery* battery
        cdef double rise
        cdef quanta_t span, width, stride, direction = self.direction
        cdef Py_ssize_t i, last, offered = 0
        for i in range(fleet.count):
            battery, width = &fleet.batteries[i], self.widths[i]
            if width == 0:
                continue
            if self.kind == EXACT and is_concave(battery, direction, magnitude(moves[i]) + width):
                # Its hull is one chord, so the moves between the ends need not be priced.
                span = battery.span * continues(battery, direction) + magnitude(moves[i])
                rise = stress(battery, span + width) - stress(battery, span)
                self.pieces[offered] = make_piece(0.5 * battery.weight * rise / width, width, i)
                offered += 1
                continue
            if width <= <int>HULL_SEGMENTS:
                stride, last = 1, width
                fill_costs(battery, self.kind, moves[i], direction, width + 1, costs)
            else:
                stride = (width - 1) // <int>HULL_SEGMENTS + 1
                last = (width - 1) // stride + 1
                fill_costs(battery, self.kind, moves[i], direction * stride, last, costs)
                costs[last] = cost_of(
                    battery, self.kind, soc_after(battery, moves[i] + direction * width)
                )
            offered += lower_hull(costs, last, stride, width, i, self.pieces + offered)
        fill_cheapest(self.pieces, offered, need, direction, moves)

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        quanta_t* moves,
    ) except -1 nogil:
        if self.has_crossing:
            split_at_crossing(fleet, &self.crossing, served, moves)
            return 0
        cdef quanta_t need = self.frame(fleet, served, moves)
        if need == 0:
            return 0
        if self.tries_exact and fleet.count == 2 and 2 * (need + 1) <= <int>EXACT_WORK:
            self.solve_pair(fleet, need, moves)
        elif not (self.tries_exact and self.solve_exactly(fleet, need, moves)):
            self.solve_on_hulls(fleet, need, moves)
        return 0
