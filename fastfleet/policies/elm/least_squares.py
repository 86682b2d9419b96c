"""Fits a value network by least squares, on the difference between two runs over one signal.

Most of a step's wear is the signal's doing, and a battery's state betrays the signal's past. A fit
to one run mistakes that for a cause. Two runs that explore differently share the signal's part, so
their difference holds only what the dispatch did.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.fleet.dispatcher import Dispatcher
from ..._core.fleet.engine import Engine
from ..._core.learning.values import Explorer, ValueDispatcher
from ..._support import seeds
from ..._support.checks import Integers, Reals
from ...model.fleet import Fleet
from ...model.margins import BY_WEAR
from ...model.run import new_state
from .. import kinds, stand_in
from ..balance import Balance
from ..learner import TrainingData
from ..policy import LearningCurve
from ..prices import usual_wear
from ..scoring import Evaluator, Score, Solo
from .equations import MOST_ROWS, Equations
from .value_network import MAX_OUTPUT, ValueNetwork, traits

EXPLORATION = 0.03  # The share of steps with random surcharges.
# These two are in the wear that a quantum usually costs.
LARGEST_SURCHARGE = 2.0
SHORTFALL_PRICE = 3.0
HELD_OUT = 0.2
STRETCH_STEPS = 25_000  # The weights are solved for after each.
SHORT_SIGNAL_REPEATS = 3  # The weights need about ten solves to settle, however short the signal.
PULLS = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0)  # Tried in turn while balance does better.
HORIZONS = (100.0, 300.0, 1000.0, 3000.0, 10_000.0)  # Tried in turn while the cost falls.


class Fit:
    """`reward` is other than `exact` only in the ablation."""

    def __init__(self, data: TrainingData, reward: str = "exact") -> None:
        self.fleet, self.signal = _sample(data.fleet, data.signal)
        self.reward, self.progress = reward, data.progress
        self.random = np.random.default_rng(seeds.sequence(data.seed, seeds.Stream.TRAINING))
        self.shortfall_price = SHORTFALL_PRICE + data.shortfall_penalty / usual_wear(data.fleet)
        self.balance = self.score(Balance().dispatcher(self.fleet, "exact"))
        self.scores: dict[ValueNetwork, Score] = {}

    def best_network(
        self, network: ValueNetwork, passes: int, discount: float
    ) -> tuple[ValueNetwork, LearningCurve]:
        """Improve a network pass by pass, and keep the one that costs least for its service."""
        training = self.signal[: len(self.signal) - int(HELD_OUT * len(self.signal))]
        stretches = np.array_split(training, 1 + len(training) // STRETCH_STEPS)
        if len(stretches) == 1:
            stretches *= SHORT_SIGNAL_REPEATS
        equations = Equations(len(network.output), discount)
        costs = [self.judge(network).cost]
        for done in range(passes):
            for stretch in stretches:
                equations.fade()
                for log in self.experience(network, stretch):
                    equations.add(log)
                output = equations.solve()
                if output is not None and np.abs(output).max() < MAX_OUTPUT:
                    network = replace(network, output=output.astype(np.float32))
            costs.append(self.judge(network).cost)
            self.progress((done + 1) / (passes + 1))
        self.restore_service(self.leader())
        if self.fleet.plant.equipment:
            self.lengthen_horizon()
        self.progress(1)
        measure = "cost" if self.fleet.plant.equipment else "wear"
        steps = 2 * sum(map(len, stretches)) * np.arange(passes + 1)
        # The curve ends on the network that is kept, which need not be the last.
        steps = np.append(steps, steps[-1] + len(self.signal))
        relative = np.divide([*costs, self.judge(self.leader()).cost], self.balance.cost or 1)
        return self.leader(), LearningCurve(f"{measure} relative to balance", steps, relative)

    def restore_service(self, network: ValueNetwork) -> None:
        """A battery stranded at a limit is too rare to learn from, so it is pulled back."""
        for pull in [pull for pull in PULLS if pull > network.pull]:
            cost, unserved = self.judge(network)[:2]
            if cost <= self.balance.cost and unserved <= self.balance.unserved + BY_WEAR.aim:
                return
            network = replace(network, pull=pull)
        self.judge(network)

    def lengthen_horizon(self) -> None:
        """Calendar ageing adds up over hours, long after the discount has let go."""
        for horizon in HORIZONS:
            before = self.leader()
            self.restore_service(replace(before, horizon=horizon))
            if self.leader() is before and horizon > HORIZONS[0]:
                return

    def leader(self) -> ValueNetwork:
        return min(self.scores, key=lambda network: self.scores[network].loss(self.balance))

    def judge(self, network: ValueNetwork) -> Score:
        if network not in self.scores:
            arguments = network.core_arguments(self.fleet, self.reward)
            self.scores[network] = self.score(ValueDispatcher(*arguments))
        return self.scores[network]

    def score(self, dispatcher: Dispatcher) -> Score:
        """Cells are judged by their true cost, of which wear is only the slope."""
        with Evaluator(1, bool(self.fleet.plant.equipment)) as evaluator:
            return evaluator.scores(self.signal, [Solo(self.fleet, dispatcher)])[0]

    def experience(self, network: ValueNetwork, signal: Integers) -> Iterator[Reals]:
        for one, other in zip(self.explore(network, signal), self.explore(network, signal)):
            yield one - other

    def explore(self, network: ValueNetwork, signal: Integers) -> Iterator[Reals]:
        """One run's log in chunks, as shares of the whole fleet's worth."""
        usual, worth = usual_wear(self.fleet), traits(self.fleet)["worth"].sum()
        log = np.zeros((MOST_ROWS, len(network.output) + 1))
        arguments = network.core_arguments(self.fleet, self.reward)
        explorer = Explorer(
            *arguments, log, EXPLORATION, LARGEST_SURCHARGE * usual, self.shortfall_price * usual
        )
        words = self.random.integers(1, 2**63, 4).tolist()
        engine = Engine(new_state(self.fleet, self.reward, 0), explorer, words)
        for start in range(0, len(signal), MOST_ROWS):
            engine.run(chunk := signal[start : start + MOST_ROWS])
            yield log[: len(chunk)] / worth


def _sample(fleet: Fleet, signal: Integers) -> tuple[Fleet, Integers]:
    """A small fleet that stands for a large one, and as much signal as is quick to run."""
    if fleet.plant.equipment:
        signal = signal[: stand_in.most_steps(fleet, stand_in.MOST_BY_KIND) // 2]
        if len(fleet) <= stand_in.MOST_BY_KIND:
            return fleet, signal
        small = stand_in.by_kind(fleet, signal, kinds.find_kinds(fleet))
    else:
        small = stand_in.by_power(fleet, signal[: stand_in.most_steps(fleet)])
    return small.fleet, small.signal
