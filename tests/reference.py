"""The model in plain Python and NumPy, written for clarity, to test the kernels against."""

import copy
import itertools
import math
from fractions import Fraction

import numpy as np
import rainflow


def push(stack, level):
    """Move to `level`, and return the (range, mean, count) of each cycle that this closes."""
    if level == stack[-1]:
        return []
    if len(stack) >= 2 and (stack[-1] > stack[-2]) == (level > stack[-1]):
        stack.pop()
    stack.append(level)
    closed = []
    while len(stack) >= 3 and abs(stack[-1] - stack[-2]) >= abs(stack[-2] - stack[-3]):
        count = 0.5 if len(stack) == 3 else 1.0
        closed.append((abs(stack[-2] - stack[-3]), (stack[-2] + stack[-3]) / 2, count))
        del stack[-3 : -2 if count == 0.5 else -1]
    return closed


def residue(stack):
    return [(abs(b - a), (a + b) / 2, 0.5) for a, b in itertools.pairwise(stack)]


def count_cycles(series):
    stack = list(series[:1])
    return [cycle for level in series[1:] for cycle in push(stack, level)] + residue(stack)


def package_cycles(series):
    """The `rainflow` package's cycles. It drops a two-sample series, so the end is repeated."""
    padded = [*series, *series[-1:]]
    return [cycle[:3] for cycle in rainflow.extract_cycles(padded) if cycle[0] > 0]


class Battery:
    def __init__(self, fleet, i):
        for name in ("capacity", "charge", "discharge", "floor", "ceiling", "weight"):
            setattr(self, name, getattr(fleet, name)[i].item())
        self.curve = fleet.stress[i]
        self.loss = 1 - Fraction(str(fleet.efficiency[i]))
        self.stack, self.closed_damage, self.carry = [int(fleet.initial[i])], 0.0, Fraction(0)

    @property
    def soc(self):
        return self.stack[-1]

    @property
    def switching_point(self):
        return self.stack[-2:][0]

    @property
    def moves(self):
        low = -min(self.discharge, max(self.soc - self.floor, 0))
        return range(low, min(self.charge, max(self.ceiling - self.soc, 0)) + 1)

    @property
    def damage(self):
        return self.closed_damage + self._damage_of(residue(self.stack))

    def _damage_of(self, cycles):
        return sum(count * float(self.curve(span / self.capacity)) for span, _, count in cycles)

    def move(self, quanta, reward):
        """Returns the reward."""
        soc, point, damage = self.soc, self.switching_point, self.damage
        lost, self.carry = divmod(self.carry + max(quanta, 0) * self.loss, 1)
        self.closed_damage += self._damage_of(push(self.stack, soc + quanta - lost))
        if reward == "exact":
            return self.weight * (damage - self.damage)
        if reward == "proxy" and (soc - point) * quanta < 0:
            point = soc
        return self.weight * (self._proxy(soc - point) - self._proxy(self.soc - point))

    def apply(self, changes):
        """New limits, or a corrected SoC, with which the open points shift."""
        shift = changes.pop("soc", self.soc) - self.soc
        vars(self).update(changes)
        first, *others = (min(max(point + shift, 0), self.capacity) for point in self.stack)
        self.stack = [first]
        for point in others:
            self.closed_damage += self._damage_of(push(self.stack, point))

    def reward_of(self, quanta, reward):
        twin = copy.copy(self)
        twin.stack = list(self.stack)
        return twin.move(quanta, reward)

    def _proxy(self, span):
        return 4.5e-3 * math.exp(1.3 * abs(span) / self.capacity)


def batteries_of(fleet):
    return [Battery(fleet, i) for i in range(len(fleet))]


def served(batteries, request):
    least, most = (sum(battery.moves[end] for battery in batteries) for end in (0, -1))
    return min(max(request, least), most)


def feasible_actions(batteries, request):
    total = served(batteries, request)
    return [a for a in itertools.product(*(b.moves for b in batteries)) if sum(a) == total]


def rewards_by_action(batteries, request, reward):
    tables = [{move: b.reward_of(move, reward) for move in b.moves} for b in batteries]
    return {
        action: sum(table[move] for table, move in zip(tables, action))
        for action in feasible_actions(batteries, request)
    }


def balance(batteries, request):
    total = served(batteries, request)
    sign, moves = (1 if total > 0 else -1), [0] * len(batteries)

    def fullness(i):
        midway = 2 * (batteries[i].soc + moves[i]) + sign
        return sign * Fraction(midway, 2 * batteries[i].capacity)

    for _ in range(abs(total)):
        able = [i for i, battery in enumerate(batteries) if moves[i] + sign in battery.moves]
        moves[min(able, key=fullness)] += sign
    return moves


def pro_rata(batteries, request):
    total = served(batteries, request)
    sign, moves = (1 if total > 0 else -1), [0] * len(batteries)

    def load(i):
        power = batteries[i].charge if sign > 0 else batteries[i].discharge
        return Fraction(2 * abs(moves[i]) + 1, 2 * min(power, batteries[i].capacity))

    for _ in range(abs(total)):
        able = [i for i, battery in enumerate(batteries) if moves[i] + sign in battery.moves]
        moves[min(able, key=load)] += sign
    return moves


def tuned_prices(batteries, request, coefficients, traits, run_steps):
    """For each battery that can help: its price, and the largest move that it offers."""
    total = served(batteries, request)
    if total == 0:
        return {}
    sign = 1 if total > 0 else -1
    rates = [abs(b.moves[-1] if sign > 0 else b.moves[0]) for b in batteries]
    going_on = [(b.soc - b.switching_point) * sign > 0 for b in batteries]
    fulls = [
        sign * (b.soc - row["middle"]) * row["inverse_reach"] for b, row in zip(batteries, traits)
    ]
    fleet, load = np.dot(fulls, traits["share"]), abs(total) / sum(rates)
    cover = 2 * min(np.dot(going_on, rates) / abs(total), 1.5) - 1.5
    offers = {}
    for i, (battery, rate, full) in enumerate(zip(batteries, rates, fulls)):
        if rate == 0:
            continue
        damage_price, dearness, hours, size = traits[["damage_price", "dearness", "hours", "size"]][
            i
        ]
        width, run = min(rate, abs(total)), int(run_steps * rate)
        room = battery.ceiling - battery.soc if sign > 0 else battery.soc - battery.floor
        lossless = copy.copy(battery)
        lossless.loss, lossless.weight = 0, damage_price
        spans = np.abs(np.diff(battery.stack[-3:])) / battery.capacity
        depth, slack = (
            (spans[-1] if len(spans) else 0),
            (spans[0] - spans[1] if len(spans) > 1 else 0),
        )
        reaches = {"step": width, "near": min(room, rate + run // 4), "far": min(room, rate + run)}
        terms = {
            f"{k}_wear": -lossless.reward_of(sign * q, "exact") / q for k, q in reaches.items()
        }
        terms |= {"partial": 1 - width / rate, "size": size, "lean": sign * full**2}
        terms |= {"fullness": full, "fullness_cubed": full**3, "fullness_fleet": full * abs(fleet)}
        by_hours = {"": 1, "_squared": hours, "_load": load, "_fleet": fleet}
        by_hours |= {"_extreme": fleet**2, "_lean": sign}
        terms |= {f"hours{name}": hours * value for name, value in by_hours.items()}
        turning = {"": 1, "_depth": depth, "_fresh": 1 / (1 + 100 * depth), "_slack": slack}
        turning |= {
            "_fullness": full,
            "_hours": hours,
            "_load": load,
            "_cover": cover,
            "_fleet": fleet,
        }
        if going_on[i]:
            terms["slack"] = dearness * slack
        else:
            terms |= {f"turn{name}": dearness * value for name, value in turning.items()}
        offers[i] = sum(coefficients[name] * value for name, value in terms.items()), sign * width
    return offers


def elm_features(weights, state, actions, activation):
    """Row 0 of `weights` is the bias."""
    inputs = np.column_stack([np.tile(state, (len(actions), 1)), actions])
    z = inputs @ weights[1:] + weights[0]
    if activation == "relu":
        return np.maximum(z, 0)
    sigmoid = 0.5 + 0.5 * np.tanh(z / 2)
    return z * sigmoid if activation == "silu" else sigmoid
