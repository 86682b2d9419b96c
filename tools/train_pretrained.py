"""Train the weights of `pretrained`, on random fleets and the built-in signal alone.

    python tools/train_pretrained.py weights.json [--hidden 0] [--episodes N]

Each episode runs 16 candidates in lanes on one fleet. They differ in each battery's terms, not in
the weights, and the gradient that they give is carried to the output weights by least squares.
"""

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import fastfleet as ff
from fastfleet._core.learning.batch import BidBatch
from fastfleet._support.checks import Integers, Reals
from fastfleet.model.costing import costs_of
from fastfleet.model.fleet import subset
from fastfleet.model.result import read_result
from fastfleet.model.run import new_state
from fastfleet.policies.pretrained.inputs import describe
from fastfleet.policies.pretrained.network import VERSION, Network, target_of
from fastfleet.policies.tuned.bid_terms import TERMS, Bidding

# For each term: where it starts, and how far draws go for all batteries together and each alone.
SEARCH = {
    "log_wear": (0.0, 0.2, 0.3),
    "log_look_ahead": (0.7, 0.5, 0.3),
    "log_idle": (0.5, 0.2, 0.1),
    "price": (0.0, 0.0, 0.15),
    "log_slope": (-3.0, 0.5, 0.5),
    "turn": (0.0, 0.04, 0.04),
    "centre": (0.0, 0.0, 0.15),
    "log_pull": (0.5, 0.5, 0.5),
    "follow": (1.0, 0.0, 0.2),
    "log_barrier": (-0.9, 0.5, 0.4),
    "calendar": (1.3, 0.3, 0.2),
    "basepoint": (0.0, 0.0, 0.3),
}
START, TOGETHER, ALONE = np.transpose([SEARCH[name] for name in TERMS])
SPREAD = np.hypot(TOGETHER, ALONE)
RUNS, RADIUS, REACH = 16, 0.35, 6  # The last two are in spreads.
FIRST_RATE, LAST_RATE, RIDGE = 0.025, 0.003, 0.05
SHORTFALL_PRICE = 12  # The share of the cost that serving all, and not none, is worth.
WARM_HOURS, SCORED_HOURS = 4, 32
STEPS = {2: 0.02, 5: 0.05, 10: 0.33, 20: 0.25, 30: 0.15, 60: 0.2}  # Short ones cost the most.
SIZES = (2, 2, 3, 3, 4, 4, 4, 5, 6, 8, 8, 10, 12)
CHEMISTRIES = ("lfp", "lfp-250ah", "nmc", "nmc-50ah", "lto")
CONVERTERS = ("notton-1", "notton-2", "notton-3", "sinamics-s120", "sungrow-sc1000tl", None)
FIRST_FLEET_SEED = 1_000_000  # Far from those that studies use.
REGD = ff.MarkovSignal.builtin("regd", 10_000)


def draw_fleet(random: np.random.Generator, seed: int) -> tuple[list[ff.Battery], dict[str, Any]]:
    """Batteries, and the settings under which they run."""
    mix = [str(name) for name in random.permutation(CHEMISTRIES)[: random.choice([1, 2, 3, 5, 5])]]
    mix += ["lmo"] * (random.random() < 0.1)
    drawn = ff.PhysicalFleet.random(
        int(random.choice(SIZES)), hours=float(np.exp(random.uniform(np.log(0.6), np.log(5)))),
        spread=random.choice([0.15, 0.5, 0.5, 0.5, 0.8]), chemistries=mix, seed=seed,
    )  # fmt: skip
    batteries, trips = list(drawn.batteries), []
    varied, travels = random.random() < 0.45, random.random() < 0.1
    celsius = random.choice([15.0, 25.0, 35.0])
    for k, battery in enumerate(batteries if varied or travels else []):
        batteries[k] = replace(
            battery,
            converter=CONVERTERS[random.integers(len(CONVERTERS))],
            efficiency=random.choice([1, 1, 0.96]),
            min_soc=random.choice([0, 0, 0.1, 0.2]),
            max_soc=random.choice([1, 1, 0.9]),
            temperature_c=celsius,
        )
        if travels and k and random.random() < 0.75:
            leaves = random.integers(5, 15)
            times = (f"{hour % 24:02}:00" for hour in (leaves, leaves + random.integers(3, 13)))
            used = random.uniform(0.1, 0.55) * battery.capacity_kwh
            trips.append(ff.Absence(battery.name, *times, leave_soc=0.8, used_kwh=used))
    share = 0.7 if random.random() < 0.4 else random.uniform(0.25, 0.85)
    settings: dict[str, Any] = {"energy_price": random.choice([20.0, 50, 50, 50, 120])}
    if trips:
        settings |= {"absences": trips, "offer_share": 0.75 * share}
    else:
        settings["offer_kw"] = share * drawn.power_kw
    if trips or random.random() < 0.92:
        settings["recharge_minutes"] = random.choice([15.0, 30, 60, 60, 60, 60, 120])
        settings["target_soc"] = 0.5 if random.random() < 0.45 else random.uniform(0.25, 0.7)
    return batteries, settings


class Site:
    """A training fleet, which each episode takes up where the last one left it."""

    def __init__(self, seed: int, step: float) -> None:
        self.random = random = np.random.default_rng(seed)
        self.step = step
        batteries, settings = draw_fleet(random, seed)
        self.plan = ff.PhysicalFleet(batteries).quantize(self.step, **settings)
        self.fleet = whole = self.plan.fleet
        # These batteries may stand for a fleet that has many of each, and then get its inputs.
        count = int(random.choice([1, 3, 10, 40])) if len(batteries) >= 6 else 1
        if count > 1:
            settings |= {"offer_kw": count * settings["offer_kw"]} if "offer_kw" in settings else {}
            many = ff.PhysicalFleet(replace(battery, count=count) for battery in batteries)
            whole = many.quantize(self.step, **settings).fleet
        assert whole.plant.equipment
        described = describe(whole, whole.plant.equipment, target_of(whole))
        self.columns = {name: column[::count] for name, column in described.items()}
        self.copies = subset(self.fleet, np.repeat(np.arange(len(batteries)), RUNS))
        self.bidding, self.soc = Bidding(self.fleet), self.fleet.initial
        self.clock, self.visits, self.variance = 0, 0, 0.0
        # Some signals are slower and smaller than RegD, as a grid's frequency is.
        slow = random.random() < 0.15
        self.pace, self.size = (random.uniform(15, 40), 0.4) if slow else (10.0, 1.0)

    def signal(self, hours: float) -> Integers:
        samples = REGD.sample(int(hours * 3600 / self.pace), int(self.random.integers(2**31)))
        fine = np.interp(np.arange(0, len(samples), min(self.step / self.pace, 1)),
                         np.arange(len(samples)), samples)  # fmt: skip
        sign = self.random.choice([-1, 1])
        trace = ff.Trace(fine * sign * self.size / 10_000, min(self.step, self.pace))
        return trace.resample(self.step).quantize(self.plan.levels)

    def losses(self, terms: Reals) -> Reals:
        """Of each candidate. It first has some hours, unscored, to reach the levels it prefers."""
        targets = [target_of(self.fleet)] * RUNS
        bidders = self.bidding.bidders(terms, targets).T.ravel()
        signal, soc = self.signal(WARM_HOURS + SCORED_HOURS), np.repeat(self.soc, RUNS)
        for part in np.split(signal, [int(WARM_HOURS * 3600 / self.step)]):
            state = new_state(self.copies, "exact", 0)
            state.keep_wear_alone()
            state.set_soc(soc)
            batch = BidBatch(self.fleet.blueprint, state, targets, bidders)
            batch.seek(self.clock)
            batch.run(part)
            result = read_result(self.copies, state)
            soc, self.clock = result.final_soc, self.clock + len(part)
        self.soc = soc[::RUNS]
        assert self.copies.plant.economics
        costs = costs_of(self.copies.plant.economics, result)
        cost = (costs.calendar + costs.cycling + costs.losses).reshape(-1, RUNS).sum(axis=0)
        return np.log(cost) + SHORTFALL_PRICE * np.array(batch.unserved_fractions())

    def gradient(self, network: Network, outputs: Reals) -> Reals:
        """By each battery's outputs, in spreads, and scaled by this fleet's usual differences."""
        pairs, terms = RUNS // 2, len(TERMS)
        draws = TOGETHER * self.random.normal(size=(pairs, 1, terms))
        draws = draws + ALONE * self.random.normal(size=(pairs, len(outputs), terms))
        tried = outputs + RADIUS * np.vstack([draws, -draws])
        rises = np.subtract(*np.split(self.losses(network.terms(tried, self.columns["park"])), 2))
        self.visits += 1
        self.variance += (np.mean(rises**2) - self.variance) / min(self.visits, 8)
        return np.tensordot(rises, draws / SPREAD, 1) / pairs / np.sqrt(self.variance + 1e-12)


def untrained(sites: list[Site], units: int, random: np.random.Generator) -> Network:
    names = list(sites[0].columns)
    inputs = np.vstack([np.column_stack(list(site.columns.values())) for site in sites])
    weights = random.normal(size=(len(names), units)) * (random.random((len(names), units)) < 0.3)
    weights *= 1.5 / np.linalg.norm(weights, axis=0).clip(1e-9)
    hidden = np.vstack([random.normal(0, 0.7, units), weights]).round(3)
    output = np.zeros((1 + len(names) + units, len(TERMS)))
    scales = inputs.mean(axis=0).round(4), inputs.std(axis=0).round(4).clip(1e-4)
    return Network(names, *scales, hidden, output, START, (REACH * SPREAD).round(3))


def train(fleets: int, episodes: int, units: int) -> Network:
    random = np.random.default_rng(0)
    # In order of their steps, so that they share their cells' tables.
    steps = np.sort(random.choice(list(STEPS), fleets, p=list(STEPS.values())))
    sites = [Site(FIRST_FLEET_SEED + k, float(step)) for k, step in enumerate(steps)]
    network = untrained(sites, units, random)
    features = [network.features(site.columns) for site in sites]
    every = np.vstack(features)
    moment = every.T @ every / len(every)
    inverse = np.linalg.inv(moment + RIDGE * moment.diagonal().mean() * np.eye(len(moment)))
    inverse /= np.sqrt(np.trace(inverse @ moment))
    output, total, averaged = network.output.copy(), 0 * network.output, max(episodes // 4, 1)
    for k, rate in enumerate(np.linspace(FIRST_RATE, LAST_RATE, episodes)):
        if k % fleets == 0:
            order = random.permutation(fleets)
            print(f"episode {k:,}: {time.process_time():.0f} s", flush=True)
        site, own = sites[order[k % fleets]], features[order[k % fleets]]
        gradient = site.gradient(network, own @ output) * np.sqrt(5 / len(own))
        output -= rate * (inverse @ (own.T @ gradient)) * SPREAD
        if k >= episodes - averaged:
            total += output
    return replace(network, output=(total / averaged).round(5))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--fleets", type=int, default=800)
    parser.add_argument("--episodes", type=int, default=12_000)
    parser.add_argument("--hidden", type=int, default=128, help="A multiple of 64; 0 is linear.")
    given = parser.parse_args()
    network = train(given.fleets, given.episodes, given.hidden)
    stored = {"version": VERSION, "terms": list(TERMS)}
    stored |= {name: (np.asarray(v) if name == "inputs" else v + 0.0).tolist()
               for name, v in vars(network).items()}  # fmt: skip
    given.path.write_text(json.dumps(stored, separators=(",", ":")) + "\n", encoding="utf-8")
    print(f"wrote {given.path} after {time.process_time():.0f} s")


if __name__ == "__main__":
    main()
