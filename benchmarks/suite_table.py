"""Scores policies on the whole suite, keeps their rows in suite_results.csv, and prints the tables.

python benchmarks/suite_table.py all          every policy
python benchmarks/suite_table.py tuned ppo    only these; the others keep their stored rows
python benchmarks/suite_table.py              none

A built-in policy that is not listed below may be named too, and then stays in the table.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from ppo import Network

import fastfleet as ff
from fastfleet.gym import as_policy
from fastfleet.policies.registry import policy_class
from fastfleet.studies.suite import ranked

RESULTS = Path(__file__).with_name("suite_results.csv")
SEEDS = 3
TIMES = ["ns_per_battery_step", "train_seconds"]  # They depend on the machine.
POLICIES = {
    **{name: name for name in ("balance", "pro-rata", "naive", "greedy", "tabular", "elm")},
    **{name: name for name in ("marginal", "tuned")},
    "zeros": as_policy(lambda rows: np.zeros(len(rows), np.float32)),
    "ppo": as_policy(Network()),
}


def score(label):
    policy = POLICIES.get(label, label)
    for name in ff.SCENARIOS:
        scenario = ff.scenario(name)
        if isinstance(policy, str):
            kind = policy_class(policy)
            repeats = scenario.plan and kind.same_as("exact")
            if repeats or kind.why_left_out(scenario.fleet, scenario.training_signal):
                continue
        entry = policy if isinstance(policy, str) else {"name": policy, "label": label}
        rows = ff.benchmark(entry, scenarios=name, against=[], seeds=SEEDS)
        yield rows[rows["policy"] == label].drop(columns=["rank", *TIMES])


def markdown(rows, ratio):
    def text(row):
        margin = row[f"{ratio}_high"] - row[ratio]
        mean = f"**{row[ratio]:.3f}**" if row["rank"] == 1 else f"{row[ratio]:.3f}"
        interval = "" if np.isnan(margin) else f" ±{margin:.3f}"
        return f"{mean}{interval} ({100 * row['unserved_fraction']:.2f}){' †' * row['serves_less']}"

    cells = rows.assign(text=rows.apply(text, axis=1)).set_index(["policy", "scenario"])["text"]
    names = list(dict.fromkeys(rows["scenario"]))
    lines = [["policy", *(f"`{name}`" for name in names)], ["---"] * (1 + len(names))]
    for policy in dict.fromkeys([*POLICIES, *rows["policy"]]):
        if policy in cells:
            lines.append([f"`{policy}`", *(cells[policy].get(name, "") for name in names)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def tables(rows):
    rows = ranked(rows)
    by_cost = rows["cost_per_year"].notna()
    return markdown(rows[by_cost], "cost_vs_balance"), markdown(rows[~by_cost], "wear_vs_balance")


if __name__ == "__main__":
    stored = pd.read_csv(RESULTS) if RESULTS.exists() else pd.DataFrame({"policy": []})
    everything = dict.fromkeys([*POLICIES, *stored["policy"]])
    for label in everything if sys.argv[1:] == ["all"] else sys.argv[1:]:
        kept = [stored[stored["policy"] != label]] if len(stored) else []
        stored = pd.concat([*kept, *score(label)]).sort_values(
            ["scenario", "policy"],
            key=lambda names: names.map(ff.SCENARIOS.index) if names.name == "scenario" else names,
        )
        stored.to_csv(RESULTS, index=False, float_format="%.6g")
    print(*tables(pd.read_csv(RESULTS)), sep="\n\n")
