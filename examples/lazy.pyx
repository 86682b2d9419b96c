"""A compiled policy: serve the request with the batteries that are cheapest to move."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.stdlib cimport llabs

from fastfleet.compiled cimport CompiledPolicy, Step


cdef class Lazy(CompiledPolicy):
    cdef int decide(self, const Step* step, int64_t* moves) except -1 nogil:
        cdef int64_t move, best_move = 0, left = step.served
        cdef Py_ssize_t i, best = 0
        cdef double price, best_price
        while left != 0:
            best_price = INFINITY
            for i in range(step.count):
                move = min(max(left, step.low[i]), step.high[i])
                if moves[i] == 0 and move != 0:
                    price = step.weight[i] * step.added_damage(step.fleet, i, move) / llabs(move)
                    if price < best_price:
                        best, best_move, best_price = i, move, price
            moves[best] = best_move
            left -= best_move
        return 0
