"""An extreme learning machine's hidden layer, for inputs that Python has made."""

from ..kernels.vector cimport ROW_MULTIPLE, SILU, Kernels, Network, kernels_dividing
from ..memory cimport address

import numpy as np


def hidden_units(inputs, weights):
    """A row of SiLU units for each row of `inputs`. `weights` has a row of biases, and then one
    for each input. It does not look for Ctrl-C, so give it some thousands of rows at a time."""
    cdef int count, width, hidden
    (count, width), hidden = inputs.shape, weights.shape[1]
    if count < 1 or hidden < 1 or hidden % ROW_MULTIPLE or len(weights) != 1 + width:
        raise ValueError("the weights do not fit the inputs")
    units, unused = np.zeros((count, hidden), np.float32), np.zeros(count + hidden, np.float32)
    cdef Network network
    network.hidden, network.stride, network.activation = hidden, hidden, SILU
    network.state_inputs, network.action_inputs = 0, width
    network.weights = <float*>address(weights, np.float32, weights.size)
    network.output = <float*>address(unused, np.float32, hidden)
    cdef const float* rows = <float*>address(inputs, np.float32, inputs.size)
    cdef float* features = <float*>address(units, np.float32, units.size)
    # Each vector width rounds in its own way, and one lane is what every processor has.
    cdef const Kernels* kernels = kernels_dividing(1)
    with nogil:
        kernels.evaluate(&network, NULL, rows, count, features, network.output + hidden)
    return units
