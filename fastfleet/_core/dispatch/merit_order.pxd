# A merit order in lanes: one price a battery, in single precision.

from ..fleet.blueprint cimport Blueprint
from ..fleet.fleet cimport Fleet
from ..kernels.vector cimport Merits
from ..memory cimport Arena
from ..types cimport level_t


cdef struct Traits:  # What prices know of a battery. No unit of energy or money is left in.
    double damage_price           # Its weight, over what a quantum usually costs the fleet.
    double dearness, hours, size  # Each against the fleet's average; the last two as logarithms.
    double middle, inverse_reach  # These map the usable SoCs onto [-1, 1].
    double share                  # Of the fleet's usable energy.


# `traits` is an array of TRAITS.
cdef const Traits* traits_in(traits, Py_ssize_t count) except NULL
cdef int set_up_merits(Merits* merits, Arena arena, Blueprint blueprint, traits) except -1
# Copy the older ranges of these batteries from their stacks.
cdef void note_turns(
    const Merits* merits, const Fleet* fleet, const level_t* listed, Py_ssize_t count
) noexcept nogil
