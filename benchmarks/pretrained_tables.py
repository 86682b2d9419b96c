"""Prints the tables of `pretrained` in docs/results.md.

    python benchmarks/pretrained_tables.py DATA_FOLDER fleets [OTHER_WEIGHTS ...]
    python benchmarks/pretrained_tables.py DATA_FOLDER duties

The folder holds regd_14_days.npy and gb_frequency_2019-08-09.csv. pretrained_baseline.csv holds
what release cb55fe3's `tuned` cost on the second week, trained on the first for each fleet.
"""

import csv
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from cell_tables import ROOT, row

import fastfleet as ff
from fastfleet.policies.pretrained.network import Network, shipped
from fastfleet.policies.pretrained.policy import Pretrained, auction

EXAMPLES = ("lfp", "titanate", "nmc-plant", "nmc-warehouse")


class Other(Pretrained):
    def __init__(self, network):
        self.network = network

    def dispatcher(self, fleet, reward):
        return auction(fleet, self.network.terms_for(fleet))


def fleets(folder, second_week, *files):
    policies = {name: name for name in ("balance", "pretrained")}
    policies["untrained"] = Other(replace(shipped(), output=0 * shipped().output))
    policies |= {file: Other(Network.read(Path(file))) for file in files}
    trace, figures = second_week.resample(10), []
    with Path(__file__).with_name("pretrained_baseline.csv").open() as file:
        for case in csv.DictReader(file):
            fleet = ff.PhysicalFleet.random(
                int(case["batteries"]), hours=float(case["hours"]), seed=int(case["seed"]),
                chemistries=case["chemistries"].split() or None,
            )  # fmt: skip
            plan = fleet.quantize(10, recharge_minutes=60, target_soc=0.5)
            found = [plan.assess(trace.quantize(plan.levels), each) for each in policies.values()]
            tuned = float(case["cost_per_year"]), float(case["unserved_fraction"])
            figures.append([tuned, *((a.cost_per_year, a.unserved_fraction) for a in found)])
            print(len(fleet), np.round([a.cost_per_year / tuned[0] for a in found], 3))
    costs, unserved = np.transpose(figures)
    for name, cost, short in zip(["tuned", *policies], costs, unserved):
        ratios, more = cost / costs[0], 100 * (short - unserved[1])
        cells = ratios.mean(), ratios.max(), (cost / costs[1]).mean(), (cost / costs[1]).max()
        row(name, *(f"{c:.3f}" for c in cells), f"{more.mean():.2f}", f"{more.max():.2f}")


def duties(folder, second_week):
    frequency = ff.read_signal(Path(folder, "gb_frequency_2019-08-09.csv"))
    cases = {f"RegD at {step} s": (second_week, step, {}) for step in (2, 10, 60)}
    cases["offer of 30%"] = second_week, 10, {"offer_share": 0.3}
    cases["offer of 90%"] = second_week, 10, {"offer_share": 0.9}
    cases["target of 20%"] = second_week, 10, {"target_soc": 0.2}
    cases["target of 80%"] = second_week, 10, {"target_soc": 0.8}
    cases["no recharging"] = second_week, 10, {"recharge_minutes": None}
    cases["British frequency"] = frequency, 15, {}
    examples = [ff.read_fleet(ROOT / f"examples/fleets/{name}.csv") for name in EXAMPLES]
    for name, (trace, step, settings) in cases.items():
        cells = []
        for fleet in (*examples, ff.PhysicalFleet.random(32)):
            plan = fleet.quantize(step, **{"recharge_minutes": 60} | settings)
            signal = trace.resample(step).quantize(plan.levels)
            ours, rule = (plan.assess(signal, policy) for policy in ("pretrained", "balance"))
            more = 100 * (ours.unserved_fraction - rule.unserved_fraction)
            cells.append(f"{ours.cost_per_year / rule.cost_per_year:.3f} ({more:+.2f})")
        row(name, *cells)


if __name__ == "__main__":
    data, table, *others = sys.argv[1:]
    regd = ff.read_signal(Path(data, "regd_14_days.npy"), sample_seconds=2)
    globals()[table](data, replace(regd, values=regd.values[len(regd) // 2 :]), *others)
