"""A policy in Python: the batteries that are already moving the request's way go first."""

import numpy as np
from numpy.typing import NDArray

import fastfleet as ff


def keep_going(simulator: ff.Simulator, request: int) -> NDArray[np.int64]:
    served = simulator.served(request)
    low, high = simulator.bounds
    heading = np.sign(simulator.soc - simulator.switching_points)
    moves = np.zeros_like(low)
    for i in np.argsort(-heading * served, kind="stable"):
        moves[i] = min(max(served - moves.sum(), low[i]), high[i])
    return moves


if __name__ == "__main__":
    print(ff.benchmark(keep_going, scenarios=["pair-v1"], against=["marginal"]).to_string())
