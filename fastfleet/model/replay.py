"""An audit's recount for cells whose damage depends on each step's rate."""

import numpy as np

from .._support.checks import Integers, Reals
from .cell_model import CellModel


def replayed_damage(path: Integers, capacity: int, model: CellModel, celsius: Reals) -> float:
    """Each step adds the half cycles that it opens or closes, less those that it replaces.
    `celsius` has each step's temperature."""
    stack = path[:1].tolist()
    halves: list[tuple[int, int, int, int]] = []  # Sign, both ends, and the step.
    for step, target in enumerate(path[1:].tolist()):
        change = target - stack[-1]
        if change == 0:
            continue
        if len(stack) > 1 and (stack[-1] - stack[-2]) * change > 0:
            halves.append((-1, stack.pop(), stack[-1], step))
        while len(stack) > 2 and abs(target - stack[-1]) >= abs(stack[-1] - stack[-2]):
            halves += [(1, stack[-1], stack[-2], step), (-1, stack[-2], stack[-3], step)]
            del stack[-2:]
        if len(stack) == 2 and abs(target - stack[1]) >= abs(stack[1] - stack[0]):
            del stack[0]
        halves.append((1, stack[-1], target, step))
        stack.append(target)
    sign, one, other, steps = np.array(halves, np.int64).reshape(-1, 4).T
    shares = np.abs([one - other, (one + other) / 2, np.diff(path)[steps]]) * (1 / capacity)
    weights, tables = sign * model.factors(celsius[steps])[0] / 2, model.table_index(celsius[steps])
    return sum(
        float(weights[tables == k] @ model.tables[k].cycle_damage(*shares[:, tables == k]))
        for k in np.unique(tables)
    )
