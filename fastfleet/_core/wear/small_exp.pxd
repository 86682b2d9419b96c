# e^x for the totals that are kept at every turn. A call to the C library costs as much as the turn.


cdef inline double small_exp(double x) noexcept nogil:
    """For x within +-1.3, to about 2e-15: Taylor's series for e^(x / 8), squared three times."""
    cdef double y = 0.125 * x, square = y * y, fourth = square * square
    cdef double low = (1 + y * (1.0 / 2)) + square * (1.0 / 6 + y * (1.0 / 24))
    cdef double high = (1.0 / 120 + y * (1.0 / 720)) + square * (1.0 / 5040 + y * (1.0 / 40320))
    y = 1 + y * (low + fourth * (high + fourth * (1.0 / 362880 + y * (1.0 / 3628800))))
    y *= y
    y *= y
    return y * y
