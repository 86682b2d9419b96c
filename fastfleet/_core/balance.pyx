"""Each quantum goes to the battery that is least full (or, discharging, least empty)."""

from libc.stdint cimport int32_t

from .blueprint cimport Blueprint
from .random cimport Random
from .selection cimport fill_cheapest, make_piece
from .state cimport Fleet
from .types cimport check_bounds, magnitude

# Far above rounding error, and far below the gap between two quanta of one battery.
cdef double MARGIN = 1e-13


cdef inline int32_t taken_under(
    double level, double capacity, double filled, double room
) noexcept nogil:
    """How many of a battery's next quanta have their midpoint under `level`."""
    cdef double quanta = level * capacity - filled + 0.5
    quanta = quanta if quanta > 0 else 0
    return <int32_t>(quanta if quanta < room else room)


cdef inline Py_ssize_t few_quanta(Py_ssize_t count) noexcept nogil:
    return 2 * count + 8


cdef class Balance(Dispatcher):
    def __cinit__(self, Blueprint blueprint):
        cdef Py_ssize_t i
        self.capacity = <double*>self.arena.take(self.count, sizeof(double))
        self.filled = <double*>self.arena.take(self.count, sizeof(double))
        self.room = <double*>self.arena.take(self.count, sizeof(double))
        self.pieces = <Piece*>self.arena.take(2 * few_quanta(self.count), sizeof(Piece))
        for i in range(self.count):
            self.capacity[i] = blueprint.batteries[i].capacity

    cdef quanta_t quanta_under(self, double level) noexcept nogil:
        cdef quanta_t total = 0
        cdef Py_ssize_t i
        for i in range(self.count):
            total += taken_under(level, self.capacity[i], self.filled[i], self.room[i])
        return total

    cdef void narrow(self, quanta_t need, quanta_t total, double* bracket) noexcept nogil:
        """Close the bracket round the final level until few quanta lie inside it."""
        cdef quanta_t under, under_bottom = 0, under_top = total
        cdef double share, aim, slack = 0.25 * few_quanta(self.count)
        cdef int attempt = 0
        while under_top - under_bottom > few_quanta(self.count):
            # Aim a little past the need, toward the end that is farther off, to move that end.
            aim = need + (slack if under_top - need > need - under_bottom else -slack)
            share = (aim - under_bottom) / (under_top - under_bottom)
            attempt += 1
            if attempt % 3 == 0:  # Halving now and then bounds the worst case.
                share = 0.5
            share = bracket[0] + share * (bracket[1] - bracket[0])
            under = self.quanta_under(share)
            if under < need:
                bracket[0], under_bottom = share, under
            else:
                bracket[1], under_top = share, under

    cdef int decide(
        self, const Fleet* fleet, Random* random, quanta_t request, quanta_t served,
        quanta_t* moves,
    ) except -1 nogil:
        cdef quanta_t direction = 1 if served > 0 else -1, need = magnitude(served), total = 0
        cdef const quanta_t* bound = fleet.high if served > 0 else fleet.low
        cdef quanta_t room, sure, possible, k
        cdef Py_ssize_t i, offered = 0
        cdef double inverse
        cdef double bracket[2]
        bracket[0], bracket[1] = 1, 0
        for i in range(fleet.count):
            room = min(magnitude(bound[i]), need)
            total += room
            self.room[i] = room
            self.filled[i] = fleet.batteries[i].soc
            if served <= 0:
                self.filled[i] = self.capacity[i] - self.filled[i]
            inverse = fleet.batteries[i].inverse_capacity
            bracket[0] = min(bracket[0], self.filled[i] * inverse)
            bracket[1] = max(bracket[1], (self.filled[i] + room) * inverse)
        self.narrow(need, total, bracket)

        # The quanta inside the bracket are ranked one by one, so ties are exact.
        for i in range(fleet.count):
            sure = taken_under(bracket[0] - MARGIN, self.capacity[i], self.filled[i], self.room[i])
            possible = taken_under(
                bracket[1] + MARGIN, self.capacity[i], self.filled[i], self.room[i]
            )
            moves[i] = direction * sure
            need -= sure
            for k in range(sure, possible):
                check_bounds(offered < 2 * few_quanta(fleet.count))
                self.pieces[offered] = make_piece(
                    (self.filled[i] + k + 0.5) / self.capacity[i], 1, i
                )
                offered += 1
        fill_cheapest(self.pieces, offered, need, direction, moves)
        return 0
