# What a run keeps of its batteries' heat. heat.pxd brings it up to date.

from libc.stdint cimport uint64_t

from .cell_models cimport CellModel


cdef struct Body:  # One battery's cells, as something that warms.
    const CellModel* model
    double gain     # The kelvin to which one unit of `work` in each period would warm it.
    double share    # Of the way there, that it goes in one period.
    double ambient  # Where it would settle at rest.
    double began_at, began_cycling, began_calendar  # Its first temperature, and the levels there.
    double above, up_to  # Its tables hold while twice its temperature is between these.
    double peak, excess, calendar_excess  # See Warmth.
    int phase       # It is brought up to date when the clock shows this.


cdef struct Heat:
    Body* bodies
    double* work     # The sum of its squared moves since it was brought up to date.
    double* rests    # Its steps without a move.
    int period       # Up to 64 steps.
    int clock        # It counts the steps of a period.
    uint64_t phases  # A bit for each one in use. Environments restart at different times.


cdef struct Warmth:  # Snapshots hold these by name.
    double celsius, ambient, peak, work, rests
    double since            # The steps since it was brought up to date.
    double excess           # The sum over its steps of the kelvin above its first temperature,
    double calendar_excess  # and of the share that this added to its calendar ageing.
