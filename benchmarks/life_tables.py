"""Prints the tables of lives and offers in docs/results.md.

    python benchmarks/life_tables.py lives|offers REGD_14_DAYS.npy FLEET.csv... [--policy NAME]

The signal is PJM's RegD at 2 s, from 16 to 29 July 2020.
"""

import argparse
from pathlib import Path

import numpy as np

import fastfleet as ff

STEP_SECONDS, RECHARGE_MINUTES, PRICE = 10, 60, 30


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def lives(path, trace, policy):
    """For the battery that is spent first."""
    settings = {"recharge_minutes": RECHARGE_MINUTES}
    fleet = ff.read_fleet(path)
    short = ff.life(fleet, trace, policy, years=0.001, **settings)
    trained, estimates = short.outcome.policy, short.estimated_life_years
    first = int(np.argmin(estimates))
    kept, faded = (
        ff.life(fleet, trace, trained, years=1.05 * estimates[first], fade=fade, **settings)
        for fade in (False, True)
    )
    found = [run.first_life_years[first] for run in (kept, faded)]
    off = [f"{years:.2f} ({estimates[first] / years - 1:+.1%})" for years in found]
    usual = short.outcome.assessment.cost_per_year
    costs = [f"{run.figures()['cost_per_year'] / usual - 1:+.1%}" for run in (kept, faded)]
    row(path.stem, policy, fleet.names[first], f"{estimates[first]:.2f}", *off, ", ".join(costs))


def offers(path, trace, policy):
    """The search, against a grid of every 2.5% of the power from half, and every 5% of SoC."""
    fleet, settings = ff.read_fleet(path), {"price": PRICE, "jobs": 1}
    grid = {
        "offers_kw": fleet.power_kw * np.linspace(0.5, 1, 21),
        "target_soc": np.linspace(0.05, 0.8, 16),
    }
    cells = []
    for found in (ff.offer(fleet, trace, policy, **settings | axes) for axes in ({}, grid)):
        best = found.best
        point = f"{best['offer_kw']:,.0f} kW at {best['target_soc']:.0%}"
        cells += [len(found.offers), point, f"{best['profit_per_year']:,.0f}"]
        cells[-1] += f" ({best['unserved_fraction']:.1%})"
    row(path.stem, policy, *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("table", choices=["lives", "offers"])
    parser.add_argument("signal")
    parser.add_argument("fleets", type=Path, nargs="+")
    parser.add_argument("--policy", default="balance")
    given = parser.parse_args()
    regd = ff.read_signal(given.signal, sample_seconds=2).resample(STEP_SECONDS)
    for fleet_path in given.fleets:
        {"lives": lives, "offers": offers}[given.table](fleet_path, regd, given.policy)
