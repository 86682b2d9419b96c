"""A live fleet in a mosaik co-simulation, in one process. Needs `pip install mosaik`.

A grid sends requests to the fleet. A site stands for the real hardware: it takes the fleet's
setpoints, reports each battery's charge once a minute, with noise, and has a cabinet out of service
for a quarter of an hour.
"""

from pathlib import Path

import mosaik
import mosaik_api_v3
import numpy as np

import fastfleet as ff

STEP_SECONDS, HOURS = 10, 2
OUTAGE = range(1800, 2700)  # Seconds.


class OneEntity(mosaik_api_v3.Simulator):
    """What the three have in common. `advance` takes the inputs, and returns the outputs. mosaik's
    time counts steps."""

    attributes = ()

    def __init__(self):
        model = {"public": True, "params": ["model_of"], "attrs": list(self.attributes)}
        super().__init__({"type": "time-based", "models": {"Entity": model}})

    def create(self, num, model, model_of):
        self.model = model_of
        return [{"eid": "only", "type": model}]

    def step(self, time, inputs, max_advance):
        given = {name: next(iter(sent.values())) for name, sent in inputs.get("only", {}).items()}
        self.outputs = self.advance(time, **given)
        return time + 1

    def get_data(self, outputs):
        return {"only": self.outputs}


class Grid(OneEntity):
    attributes = ("request_kw",)

    def advance(self, time):
        return {"request_kw": self.model[time]}


class Fleet(OneEntity):
    attributes = ("request_kw", "soc", "available", "kw")

    def advance(self, time, request_kw, soc, available):
        return {"kw": self.model.step(request_kw, soc=soc, available=available)}


class Site(OneEntity):
    attributes = ("kw", "soc", "available")
    random = np.random.default_rng(0)

    def advance(self, time, kw):
        self.model.step(kw.sum(), setpoints_kw=kw)
        coming = (time + 1) * STEP_SECONDS
        noisy = np.clip(self.model.soc + self.random.normal(0, 0.003, len(kw)), 0, 1)
        available = np.ones(len(kw))
        available[1] = coming not in OUTAGE
        return {"soc": noisy if coming % 60 == 0 else np.nan, "available": available}


def cosimulate():
    batteries = ff.read_fleet(Path(__file__).with_name("fleet.csv"))
    plan = batteries.quantize(STEP_SECONDS, offer_kw=1500, recharge_minutes=60)
    steps = HOURS * 3600 // STEP_SECONDS
    requests = ff.MarkovSignal.builtin("regd", 1000).sample(steps) / 1000 * plan.offer_kw
    live, hardware = plan.start("balance"), batteries.quantize(STEP_SECONDS).start()

    with mosaik.World(time_resolution=STEP_SECONDS, skip_greetings=True) as world:

        def start(kind, model):
            simulator = world.start(mosaik.starters.PythonStarter(kind), sim_id=kind.__name__)
            return simulator.Entity(model_of=model)

        grid, fleet, site = start(Grid, requests), start(Fleet, live), start(Site, hardware)
        world.connect(grid, fleet, "request_kw")
        world.connect(fleet, site, "kw")
        at_first = {"soc": np.nan, "available": 1}
        world.connect(site, fleet, "soc", "available", time_shifted=True, initial_data=at_first)
        world.run(until=steps, print_progress=False)
    return live, hardware


if __name__ == "__main__":
    live, hardware = cosimulate()
    assessment = live.assess()
    print(f"unserved: {assessment.unserved_fraction:.2%}, score: {assessment.score:.3f}")
    print(f"cost of {HOURS} hours: {live.cost:.2f} as measured, {hardware.cost:.2f} in truth")
