"""Prints the tables of cost and of resolution in docs/results.md.

    python benchmarks/cell_tables.py DATA_FOLDER TABLE [FLEET_FILE ...]

TABLE is one of: costs seeds profit half-cycles crossed random settling recharging resolution. The
folder holds regd_14_days.npy. The default fleet is examples/fleet.csv.
"""

import runpy
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import fastfleet as ff

ROOT = Path(__file__).parents[1]
CROSSED = ["lmo", "lfp", "nmc", "lfp-250ah", "nmc-50ah", "lto"]
SIMPLE_RULES = ("balance", "pro-rata")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def against(outcome, rule):
    return f"{outcome.cost_per_year / rule.cost_per_year:.3f} ({outcome.unserved_fraction:.2%})"


class Weeks:
    """A plan that trains on the first week, and is measured on the second."""

    def __init__(self, trace, fleet, **options):
        self.plan = fleet.quantize(10, **{"recharge_minutes": 60} | options)
        self.training, self.measured = np.split(trace.resample(10).quantize(self.plan.levels), 2)

    def run(self, policy, seed=0, record=False):
        plan = self.plan.priced(self.training) if policy == "marginal" else self.plan
        if policy == "tuned":
            start = time.perf_counter()
            policy = ff.train("tuned", plan.fleet, self.training, seed=seed)
            self.seconds = time.perf_counter() - start
        return plan.assess(self.measured, policy, record=record)

    def best_rule(self):
        """The name and the outcome of the cheaper simple rule."""
        outcomes = {rule: self.run(rule, record=True) for rule in SIMPLE_RULES}
        name = min(outcomes, key=lambda rule: outcomes[rule].cost_per_year)
        return name, outcomes[name]


def sibling_range(outcome, rule):
    """Of two recorded runs: the least and the greatest ratio of their costs over the judges."""
    judges = outcome.result.fleet.judges
    ratios = judges.costs(outcome.result) / judges.costs(rule.result)
    return f"{ratios.min():.2f} to {ratios.max():.2f}"


def paths(outcome):
    return outcome.result.soc / outcome.result.fleet.capacity


def costs(trace, name, fleet):
    weeks = Weeks(trace, fleet)
    rules = [weeks.run(rule) for rule in SIMPLE_RULES]
    (better, rule), marginal = weeks.best_rule(), weeks.run("marginal", record=True)
    tuned = weeks.run("tuned", record=True)
    steered = Weeks(trace, fleet, target_soc=tuned.target_soc).run(better)
    at_half = Weeks(trace, fleet, target_soc=0.5).run("tuned", record=True)
    row(
        name,
        *(f"{outcome.cost_per_year:,.0f} ({outcome.unserved_fraction:.2%})" for outcome in rules),
        *(f"{against(o, rule)}, {sibling_range(o, rule)}" for o in (marginal, at_half, tuned)),
        f"{tuned.target_soc:.0%}",
        against(steered, rule),
        f"worst hour {tuned.worst_hour_unserved_fraction:.0%}, {weeks.seconds:.0f} s",
    )


def seeds(trace, name, fleet):
    weeks = Weeks(trace, fleet)
    row(name, *(against(weeks.run("tuned", seed), weeks.best_rule()[1]) for seed in (1, 2)))


def profit(trace, name, fleet):
    priced = Weeks(trace, fleet, price=30)
    unpriced = Weeks(trace, fleet)
    for_cost = ff.train("tuned", unpriced.plan.fleet, unpriced.training)
    learned = [("for cost", for_cost), ("for profit", "tuned")]
    for label, policy in [*zip(SIMPLE_RULES, SIMPLE_RULES), *learned]:
        outcome = priced.run(policy)
        shares = outcome.unserved_fraction, outcome.score, outcome.worst_hour_score
        row(
            name, label, f"{outcome.profit_per_year:,.0f}", *np.round(shares, 4), outcome.target_soc
        )


def each_battery(fleet):
    return [battery for battery in fleet.batteries for _ in range(battery.count)]


def half_cycles(trace, name, fleet):
    judge = runpy.run_path(str(ROOT / "tests/half_cycles.py"))["replacement_cost"]
    for policy, target in [("balance", None), ("tuned", 0.5), ("tuned", None)]:
        outcome = Weeks(trace, fleet, target_soc=target).run(policy, record=True)
        both = outcome.replacement_cost_per_year, judge(each_battery(fleet), paths(outcome), 10)
        row(name, policy, outcome.target_soc, *(f"{cost:,.0f}" for cost in both))


def crossed(trace, name, fleet):
    """The same recorded dispatch, aged by each model."""

    def judged(outcome):
        money = [battery.replacement_cost for battery in each_battery(fleet)]
        lives = [[ff.age(path, 10, c).life_years for path in paths(outcome).T] for c in CROSSED]
        return (money / np.array(lives)).sum(axis=1) + outcome.loss_cost_per_year

    balance = judged(Weeks(trace, fleet).run("balance", record=True))
    row("`balance`", *(f"{cost:,.0f}" for cost in balance))
    for chemistry in CROSSED:
        alike = ff.PhysicalFleet(replace(b, chemistry=chemistry) for b in fleet.batteries)
        outcome = Weeks(trace, alike, target_soc=0.5).run("tuned", record=True)
        ratios = (f"{ratio:.2f}" for ratio in judged(outcome) / balance)
        row(f"`{chemistry}`", *ratios, f"{outcome.unserved_fraction:.2%}")


def random_fleet(count, seed):
    draw = np.random.default_rng(seed)
    kw, hours = draw.choice([100, 250, 500, 1000], count), np.exp(draw.uniform(-0.7, 1.4, count))
    models, prices = draw.choice(CROSSED[1:], count), draw.uniform(200, 450, count)
    return ff.PhysicalFleet(
        ff.Battery(
            "a", p * h, p, chemistry=str(c), converter="notton-2", replacement_cost=p * h * m
        )
        for p, h, c, m in zip(kw, hours, models, prices)
    )


def random(trace, *_):
    for count in (8, 300):
        weeks = Weeks(trace, random_fleet(count, 1000 + count))
        better, rule = weeks.best_rule()
        row(count, better, against(weeks.run("tuned"), rule), f"{weeks.seconds:.0f} s")


def settling(trace, *_):
    """How far one week is from twenty under `tuned`: in the worst battery's life, and in cost."""
    for options in ({}, {"price": 30}, {"recharge_minutes": None}):
        gaps = []
        for count in range(2, 9):
            weeks = Weeks(trace, random_fleet(count, 2000 + count), **options)
            policy = ff.train("tuned", weeks.plan.fleet, weeks.training)
            short, long = (weeks.plan.assess(np.tile(weeks.measured, n), policy) for n in (1, 20))
            lives = np.abs(short.life_years / long.life_years - 1).max()
            gaps.append(f"{lives:.1%}, {short.cost_per_year / long.cost_per_year - 1:+.1%}")
        row(options, *gaps)


def recharging(trace, name, fleet):
    for minutes in (None, 240, 60, 15):
        plan = fleet.quantize(10, recharge_minutes=minutes)
        outcome = plan.assess(trace.resample(10).quantize(plan.levels), "balance")
        row(
            name,
            minutes,
            f"{outcome.unserved_fraction:.3%}",
            f"{outcome.worst_hour_unserved_fraction:.1%}",
        )


def resolution(trace, name, fleet):
    for step, factor in [(2, 1), (10, 1), (30, 1), (60, 1), (10, 10), (10, 3), (10, 0.1)]:
        quantum = fleet.quantize(step).quantum_kwh * factor
        plan = fleet.quantize(step, quantum_kwh=quantum, recharge_minutes=60)
        signal = trace.resample(step).quantize(plan.levels)
        both = [plan.assess(signal, policy) for policy in ("balance", "marginal")]
        shown = (f"{o.cost_per_year:,.0f} ({o.unserved_fraction:.2%})" for o in both)
        row(f"{step} s", f"{factor:g}x", *shown, f"{both[0].served_kwh:,.0f}")


if __name__ == "__main__":
    folder, table, *files = sys.argv[1:]
    regd = ff.read_signal(Path(folder, "regd_14_days.npy"), sample_seconds=2)
    for file in map(Path, files or [ROOT / "examples/fleet.csv"]):
        globals()[table.replace("-", "_")](regd, file.stem, ff.read_fleet(file))
