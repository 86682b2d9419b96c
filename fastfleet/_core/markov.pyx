"""Walks a Markov chain."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from .memory cimport address
from .random cimport Random, seed_random, uniform

import numpy as np

cdef Py_ssize_t STRETCH = 1 << 20


cdef inline Py_ssize_t draw_edge(
    const int64_t* starts, const double* cumulative, Py_ssize_t row, Random* random
) noexcept nogil:
    cdef Py_ssize_t middle, first = starts[row], last = starts[row + 1] - 1
    cdef double draw = uniform(random)
    while first < last:
        middle = (first + last) // 2
        if draw < cumulative[middle]:
            last = middle
        else:
            first = middle + 1
    return first


def walk(row_starts, edge_targets, edge_cumulative, Py_ssize_t steps, words):
    """The states visited, given sparse rows of edges. The last row draws the first state."""
    cdef Py_ssize_t t, start, state = len(row_starts) - 2, edges = row_starts[state + 1]
    cdef const int64_t* starts = <int64_t*>address(row_starts, np.int64, state + 2)
    cdef const int64_t* targets = <int64_t*>address(edge_targets, np.int64, edges)
    cdef const double* cumulative = <double*>address(edge_cumulative, np.float64, edges)
    path = np.empty(steps, np.int64)
    cdef int64_t* states = <int64_t*>address(path, np.int64, steps)
    cdef Random random
    seed_random(&random, words)
    for start in range(0, steps, STRETCH):
        with nogil:
            for t in range(start, min(start + STRETCH, steps)):
                states[t] = state = targets[draw_edge(starts, cumulative, state, &random)]
        PyErr_CheckSignals()
    return path
