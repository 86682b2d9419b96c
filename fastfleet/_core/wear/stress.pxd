# Stress curves in double precision. Every curve is 0 at depth 0 and never falls.

from libc.math cimport exp, log, pow

from ..types cimport level_t


cdef enum CurveKind:
    XU = 0           # scale x^exponent / (1 - pole x^exponent)
    POWER = 1        # scale x^exponent
    EXPONENTIAL = 2  # scale e^(exponent x)
    DATA_SHEET = 3   # straight lines between points, on log-log axes


cdef enum:
    PROXY_STEPS = 256


cdef struct Curve:
    CurveKind kind
    double scale, exponent, pole
    double concave_depth  # It is known to be concave up to here.
    # q^exponent for every range q in the fleet, or NULL. As (q / B)^e = q^e B^-e, this one
    # table serves batteries of all capacities.
    const double* powers
    const double* proxy_steps  # The proxy at PROXY_STEPS + 1 even depths, the same for all curves.
    Py_ssize_t points  # Of a data sheet.
    const double* log_depths
    const double* log_stresses


cdef inline double data_sheet_stress(const Curve* curve, double depth) noexcept nogil:
    cdef double log_depth = log(depth)
    cdef const double* xs = curve.log_depths
    cdef const double* ys = curve.log_stresses
    cdef Py_ssize_t k = 1
    while k < curve.points - 1 and xs[k] < log_depth:
        k += 1
    return exp(ys[k] + (log_depth - xs[k]) * (ys[k] - ys[k - 1]) / (xs[k] - xs[k - 1]))


cdef inline double curve_scale(const Curve* curve, level_t capacity) noexcept nogil:
    """What `curve_at` needs to know about a capacity."""
    return pow(capacity, -curve.exponent) if curve.kind <= POWER else 1.0 / capacity


cdef inline double curve_at(const Curve* curve, level_t span, double scale) noexcept nogil:
    """The damage of one full cycle over `span` quanta."""
    cdef double power
    if curve.kind <= POWER:
        power = scale * (curve.powers[span] if curve.powers != NULL else pow(span, curve.exponent))
        return curve.scale * power / (1 - curve.pole * power)
    if span == 0:
        return 0
    if curve.kind == EXPONENTIAL:
        return curve.scale * exp(curve.exponent * span * scale)
    return data_sheet_stress(curve, span * scale)
