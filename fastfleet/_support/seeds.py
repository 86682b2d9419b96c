"""Independent random streams, each keyed by a seed and by what it is for."""

from enum import IntEnum

import numpy as np

from .checks import whole_number

MAX_SEED = 2**128


class Stream(IntEnum):
    DISPATCH = 0
    TRAINING = 1
    NETWORK = 2
    SIGNAL = 3
    FLEET = 4


def sequence(seed: int, stream: Stream) -> "np.random.SeedSequence":
    return np.random.SeedSequence(whole_number(seed, "seed", 0, MAX_SEED), spawn_key=(stream,))


def words(seed: int, stream: Stream) -> list[int]:
    """The state of the core's generator."""
    return sequence(seed, stream).generate_state(4, np.uint64).tolist()
