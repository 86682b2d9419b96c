"""Prints the tables of lives and offers in docs/results.md.

    python benchmarks/life_tables.py lives|offers REGD_14_DAYS.npy FLEET.csv... [--policy NAME]

The signal is PJM's RegD at 2 s, from 16 to 29 July 2020.
"""

import argparse
from dataclasses import replace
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


def offers(path, trace, policy, price, age_years):
    """The search, against the lives of a grid: every 5% of the power from 60%, and of SoC from
    10% up, for as long as the profit rises. A recorded run gives the best point's reserve."""
    fleet = ff.PhysicalFleet(replace(b, age_years=age_years) for b in ff.read_fleet(path).batteries)
    sold = {"price": price, "product": trace.product}
    sold["recharge_minutes"] = None if trace.product else RECHARGE_MINUTES

    def short_share(point):
        plan = fleet.quantize(trace.step_seconds, **sold, **point)
        soc = plan.assess(trace.quantize(plan.levels), policy, record=True).result.soc[1:]
        sides = (soc - plan.fleet.floor).sum(axis=1), (plan.fleet.ceiling - soc).sum(axis=1)
        return np.mean(np.minimum(*sides) * plan.quantum_kwh < plan.offer_kw / 4)

    def words(point):
        return f"{point['offer_kw']:,.0f} kW at {point['target_soc']:.1%}"

    most = 0.8 if trace.product else 1
    kept = []
    for share in np.arange(0.6, most + 0.01, 0.05):
        before = -np.inf
        for target in np.linspace(0.1, 0.6, 11):
            point = {"offer_kw": share * fleet.power_kw, "target_soc": target}
            if short_share(point) <= 0.01:
                life = ff.life(fleet, trace, policy, stride_weeks=26, **sold, **point)
                first = life.years[0]
                if first.unserved_fraction <= 0.005 and first.reserve_breach_fraction <= 0.01:
                    kept.append((life.figures()["profit_per_year"], words(point)))
                    if kept[-1][0] < before:
                        break
                    before = kept[-1][0]
    best = ff.offer(fleet, trace, policy, jobs=1, **sold).best
    point = {name: best[name] for name in ("offer_kw", "target_soc")}
    year = ff.life(fleet, trace, policy, years=1, **sold, **point).years[0]
    profit, (top, where) = best["life_profit_per_year"], max(kept)
    row(
        path.stem, f"{age_years:g}", words(point), f"{best['profit_per_year']:,.0f}",
        f"{profit:,.0f}", f"{year.unserved_fraction:.2%}", f"{short_share(point):.2%}", where,
        f"{profit / top - 1:+.1%}",
    )  # fmt: skip


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("table", choices=["lives", "offers"])
    parser.add_argument("signal")
    parser.add_argument("fleets", type=Path, nargs="+")
    parser.add_argument("--policy", default="balance")
    parser.add_argument("--fcr", action="store_true", help="for offers: the signal is a frequency")
    parser.add_argument("--price", type=float, default=PRICE)
    parser.add_argument("--ages", type=float, nargs="+", default=[0])
    given = parser.parse_args()
    if given.fcr:
        signal = ff.read_signal(given.signal, product="fcr")
    else:
        signal = ff.read_signal(given.signal, sample_seconds=2).resample(STEP_SECONDS)
    for fleet_path in given.fleets:
        if given.table == "lives":
            lives(fleet_path, signal, given.policy)
        else:
            for age in given.ages:
                offers(fleet_path, signal, given.policy, given.price, age)
