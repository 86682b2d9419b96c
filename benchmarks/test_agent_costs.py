"""What `Regulation-v1`'s rows and rewards by battery cost, against `-v0`."""

from dataclasses import replace

import gymnasium
import pytest

import fastfleet as ff
import fastfleet.gym


@pytest.mark.parametrize("acting", ["random", "zeros"])  # Random actions make -v0 turn often.
@pytest.mark.parametrize("cells", [True, False])
@pytest.mark.parametrize(("copies", "batteries"), [(1024, 4), (1, 10_000)])
def test_v1_against_v0(race, figure, copies, batteries, cells, acting):
    fleet = ff.PhysicalFleet.random(batteries)
    if not cells:
        bare = {"chemistry": None, "converter": None, "efficiency": 0.9}
        fleet = ff.PhysicalFleet(replace(battery, **bare) for battery in fleet.batteries)
    plan = fleet.quantize(10, recharge_minutes=60)

    def stepper(name, **settings):
        env = gymnasium.make_vec(f"fastfleet/Regulation-{name}", copies, **settings)
        env.reset(seed=0)
        env.action_space.seed(0)
        actions = [env.action_space.sample() * (acting == "random") for _ in range(50)] * 8
        return lambda: sum(env.step(action)[1][0] for action in actions)

    old = stepper("v0", fleet=plan.fleet, levels=plan.levels, reward="exact")
    ours, theirs = race(stepper("v1", plan=plan), old)
    case = f"{copies:,} x {batteries:,} {'with' if cells else 'without'} cells, {acting}"
    figure(f"-v1, {case}: ns a battery-step", ours / (400 * copies * batteries) * 1e9)
    figure(f"-v1, {case}: time against -v0", ours / theirs, most=1.5)
