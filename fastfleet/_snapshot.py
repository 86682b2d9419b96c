"""A running fleet as plain data, and back, with every value checked on the way in."""

import numpy as np

from ._checks import real_number, real_numbers, whole_number, whole_numbers
from ._core.constants import DEPTH_BINS, LOSS_UNIT
from ._core.state import ACCOUNT, FleetState
from ._files import Saved
from .fleet import MAX_CAPACITY, Fleet

_COUNTS = ("steps", "requested", "unserved")
_REWARDS = ("reward", "last_reward")
_LARGEST_COUNT = 2**62 + 2**60
_ACCOUNT_COLUMNS: tuple[str, ...] = ACCOUNT.names or ()


def save_state(state: FleetState) -> Saved:
    accounts, histogram = state.books(False)
    arrays = dict(zip(("stack_sizes", "stacks", "carries"), state.stacks()), histogram=histogram)
    arrays.update({name: accounts[name].copy() for name in _ACCOUNT_COLUMNS})
    return Saved(dict(zip(_COUNTS + _REWARDS, state.counters())), arrays)


def restore_state(state: FleetState, fleet: Fleet, saved: Saved) -> None:
    counters = [whole_number(saved.fields[name], name, 0, _LARGEST_COUNT) for name in _COUNTS]
    rewards = [real_number(saved.fields[name], name, -1e300, 1e300) for name in _REWARDS]
    sizes = whole_numbers(saved.arrays["stack_sizes"], "stack_sizes", 1, MAX_CAPACITY + 1)
    entries = whole_numbers(saved.arrays["stacks"], "stacks", 0, MAX_CAPACITY)
    carries = whole_numbers(saved.arrays["carries"], "carries", 0, LOSS_UNIT - 1)
    histogram = whole_numbers(saved.arrays["histogram"], "histogram", 0, _LARGEST_COUNT)
    shapes = [sizes.shape, carries.shape, *(saved.arrays[name].shape for name in _ACCOUNT_COLUMNS)]
    if (
        set(shapes) != {(len(fleet),)}
        or histogram.shape != (len(fleet), DEPTH_BINS)
        or entries.shape != (sizes.sum(),)
    ):
        raise ValueError("its arrays do not fit its fleet")

    owner = np.repeat(np.arange(len(fleet)), sizes)
    swings, inside = np.diff(entries), np.diff(owner) == 0
    nested = (swings[1:] * swings[:-1] < 0) & (np.abs(swings[1:]) < np.abs(swings[:-1]))
    if (
        ((entries < fleet.floor[owner]) | (entries > fleet.ceiling[owner])).any()
        or (swings[inside] == 0).any()
        or not nested[inside[1:] & inside[:-1]].all()
    ):
        raise ValueError("its switching points could not have come from a run")

    accounts = np.empty(len(fleet), ACCOUNT)
    for name in _ACCOUNT_COLUMNS:
        if ACCOUNT[name].kind == "i":
            accounts[name] = whole_numbers(saved.arrays[name], name, 0, _LARGEST_COUNT)
        else:
            accounts[name] = real_numbers(saved.arrays[name], name, -1e300, 1e300)
    state.restore([*counters, *rewards], (sizes, entries, carries), (accounts, histogram))
