"""A sweep's rows, taken together over the seeds."""

from typing import Any

import numpy as np
import pandas as pd

from ..studies.comparison import SIMPLE_RULES, baseline, best_rule

COMPARED = ("wear", "reward", "unserved_fraction")
SAVINGS = ("saving", "saving_low", "saving_high")
EITHER_RULE = "the better rule"
_MONEY = ("cost_per_year", "profit_per_year", "net_present_value")
_CHANGES = {"wear": "wear_change", "cost_per_year": "cost_change"}
_KEYS = ["case", "capacity", "policy"]


def interval(samples: "pd.api.typing.SeriesGroupBy[Any, Any]") -> pd.DataFrame:
    """Each group's `mean`, and the `low` and `high` ends of its 95% t-interval."""
    from scipy.special import stdtrit

    mean, count = samples.mean(), samples.count()
    margin = stdtrit(count - 1, 0.975) * samples.std() / np.sqrt(count)
    # Seeds that change nothing are one sample, which says nothing of the scatter.
    margin = margin.where(samples.nunique() > 1)
    return pd.DataFrame({"mean": mean, "low": mean - margin, "high": mean + margin})


def against(finished: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Each run beside the one of `theirs` that has its case and seed."""
    shared = [name for name in ("policy", *COMPARED, *_MONEY) if name in finished]
    keys = ["case", "seed"]
    return finished.merge(theirs[keys + shared], "left", keys, suffixes=("", "_baseline"))


def against_best_rule(finished: pd.DataFrame, by_money: bool) -> pd.DataFrame:
    """With each run's `saving`: the money that it gains, as a share of the rule's cost a year. A
    fleet with no cost, or any unless `by_money`, saves wear."""
    paired = against(finished, _best_rules(finished, by_money))
    saving = 1 - paired["wear"] / paired["wear_baseline"].replace(0, np.nan)
    if by_money and "cost_per_year" in paired:
        gain = paired["cost_per_year_baseline"] - paired["cost_per_year"]
        if "profit_per_year" in paired:
            gain = (paired["profit_per_year"] - paired["profit_per_year_baseline"]).fillna(gain)
        share = gain / paired["cost_per_year_baseline"].replace(0, np.nan)
        saving = share.where(paired["cost_per_year"].notna(), saving)
    return paired.assign(saving=saving)


def _best_rules(finished: pd.DataFrame, by_money: bool) -> pd.DataFrame:
    """A run for each case and seed."""
    rules = finished[finished["policy"].isin(SIMPLE_RULES)]
    if rules.empty:
        labels = list(finished["policy"].unique()) or [""]
        return finished[finished["policy"] == baseline(labels)]
    if rules["policy"].nunique() == 1:
        return rules
    runs: dict[tuple[str, int], dict[str, dict[str, Any]]] = {}
    for place, row in enumerate(rules.to_dict("records")):
        known = {str(name): value for name, value in row.items() if not pd.isna(value)}
        runs.setdefault((row["case"], row["seed"]), {})[row["policy"]] = known | {"place": place}
    places = []
    for figures in runs.values():
        some = next(iter(figures.values()))
        by_score = "profit_per_year" in some and some.get("score_rule") != "fcr"
        name = best_rule(figures, by_money and "cost_per_year" in some, by_score)
        places.append(figures[name]["place"])
    return rules.iloc[places]


def rule_name(names: "pd.Series[str]") -> str:
    """One name for the rules that some runs were held against."""
    known = names.dropna().unique()
    return str(known[0]) if len(known) == 1 else EITHER_RULE


def summarise(paired: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Means over seeds, and 95% t-intervals of each seed's difference from its baseline."""
    theirs = [name for name in paired.columns if name.endswith("_baseline")]
    frame = paired.drop(columns=["version", "error", "saving", *theirs], errors="ignore")
    groups = frame.drop(columns="seed").groupby(_KEYS, sort=False)
    ways = {
        name: "mean" if pd.api.types.is_numeric_dtype(frame[name]) else "first"
        for name in frame.columns
        if name not in (*_KEYS, "seed")
    }
    if "disqualified_hour" in ways:
        ways["disqualified_hour"] = "min"
    summary = groups.agg(ways)
    summary.insert(0, "seeds", groups.size())
    summary["baseline"] = reference
    for name in (*COMPARED, *(name for name in _MONEY if name in frame)):
        difference = paired[name] - paired[f"{name}_baseline"]
        pairs = paired.assign(difference=difference).groupby(_KEYS, sort=False)
        mean, low, high = (column for _, column in interval(pairs["difference"]).items())
        # Where the seeds matter, a difference that never varies is known exactly.
        varies = pairs[["wear", "wear_baseline"]].nunique().max(axis=1) > 1
        exact = mean.where(pairs["difference"].count() > 1)
        summary[f"{name}_difference"] = mean
        summary[f"{name}_difference_low"] = low.fillna(exact).where(varies)
        summary[f"{name}_difference_high"] = high.fillna(exact).where(varies)
        if name in _CHANGES:
            summary[_CHANGES[name]] = mean / pairs[f"{name}_baseline"].mean().replace(0, np.nan)
    if "saving" in paired:
        runs = paired.groupby(_KEYS, sort=False)
        summary["best_rule"] = runs["policy_baseline"].agg(rule_name)
        summary[list(SAVINGS)] = interval(runs["saving"])
    return summary.reset_index()
