"""A policy's run, beside the least wear with which its energy could have been served."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Integers, signal_array
from ..model.bound import has_bound, least_wear
from ..model.fleet import Fleet, as_fleet
from ..policies.simulator import AnyPolicy, Simulator, run_of


def wear_bound(
    fleet: Fleet, signal: ArrayLike, policy: AnyPolicy = "balance", *, seed: int = 0
) -> float | None:
    """Give a floor under the wear of every dispatch that serves what a policy serves.

    Parameters
    ----------
    fleet : Fleet
        The batteries, in quanta.
    signal : array_like of int
        Requests in quanta. Positive charges.
    policy : str, Policy or callable, default "balance"
        As for `simulate`.
    seed : int, default 0
        For a policy that draws at random.

    Returns
    -------
    float or None
        In the unit of `Result.wear`. It is None for a fleet with chemistries or converters, whose
        wear is not a matter of depth alone.

    Examples
    --------
    >>> import fastfleet as ff
    >>> fleet, signal = ff.Fleet([900, 3600], [5, 10]), ff.MarkovSignal.builtin("regd").sample(500)
    >>> bool(ff.wear_bound(fleet, signal) <= ff.simulate(fleet, signal, "balance").wear)
    True
    """
    simulator, requests = Simulator(as_fleet(fleet), policy, seed=seed), signal_array(signal)
    if not has_bound(fleet):
        return None
    served: list[Integers] = []
    run_of(simulator).follow(requests, watch=lambda _, chunk, __: served.append(chunk))
    return least_wear(fleet, np.concatenate(served))
