"""The cost of stepping from Python."""

from pathlib import Path

import gymnasium
import numpy as np

import fastfleet as ff
import fastfleet.gym


def test_simulator_step(race, figure, regd):
    requests = np.rint(10 * regd).astype(int).tolist()
    simulator, pair = ff.Simulator(ff.Fleet([900, 3600], [5, 10]), "marginal"), np.ones(2)

    def step():
        for request in requests:
            simulator.step(request)

    def add():
        for _ in requests:
            np.add(pair, pair)

    ours, theirs = race(step, add)
    figure("Simulator.step, in calls of numpy.add", ours / theirs, most=3)


def test_live_step(race, figure, regd):
    plan = ff.read_fleet(Path(__file__).parents[1] / "examples/fleet.csv").quantize(
        10, recharge_minutes=60
    )
    quanta, kw = ff.Trace(regd).quantize(plan.levels).tolist(), (regd * plan.offer_kw).tolist()

    def stepping(fleet, requests):
        def step():
            for request in requests:
                fleet.step(request)

        return step

    live, simulator = plan.start("balance"), ff.Simulator(plan.fleet, "balance")
    ours, theirs = race(stepping(live, kw), stepping(simulator, quanta))
    figure("a live step of five batteries, in calls of Simulator.step", ours / theirs, most=10)


def test_vector_environment(race, figure):
    def stepper(name):
        env = gymnasium.make_vec(name, 1024, "vector_entry_point")
        env.reset(seed=0)
        actions = [env.action_space.sample() for _ in range(100)] * 22  # Past an episode's end.
        return lambda: sum(env.step(action)[1][0] for action in actions)

    ours, theirs = race(stepper("fastfleet/Regulation-v0"), stepper("CartPole-v1"))
    figure("1,024 environments: million steps a second", 2200 * 1024 / ours / 1e6)
    figure("1,024 environments: steps a second against CartPole's", theirs / ours, least=1)
