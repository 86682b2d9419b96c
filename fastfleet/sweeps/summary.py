"""A sweep's rows, taken together over the seeds."""

import numpy as np
import pandas as pd

COMPARED = ("wear", "reward", "unserved_fraction")
_MONEY = ("cost_per_year", "profit_per_year", "net_present_value")
_CHANGES = {"wear": "wear_change", "cost_per_year": "cost_change"}


def summarise(finished: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Means over seeds, and 95% t-intervals of each seed's difference from the baseline."""
    from scipy.special import stdtrit

    frame = finished.drop(columns=["version", "error"], errors="ignore")
    keys = ["case", "capacity", "policy"]
    compared = [*COMPARED, *(name for name in _MONEY if name in frame)]
    theirs = frame.loc[frame["policy"] == reference, ["case", "seed", *compared]]
    paired = frame.merge(theirs, "left", ["case", "seed"], suffixes=("", "_baseline"))
    groups = frame.drop(columns="seed").groupby(keys, sort=False)
    ways = {
        name: "mean" if pd.api.types.is_numeric_dtype(frame[name]) else "first"
        for name in frame.columns
        if name not in (*keys, "seed")
    }
    if "disqualified_hour" in ways:
        ways["disqualified_hour"] = "min"
    summary = groups.agg(ways)
    summary.insert(0, "seeds", groups.size())
    summary["baseline"] = reference
    for name in compared:
        paired["difference"] = paired[name] - paired[f"{name}_baseline"]
        pairs = paired.groupby(keys, sort=False)
        mean, count = pairs["difference"].mean(), pairs["difference"].count()
        margin = stdtrit(count - 1, 0.975) * pairs["difference"].std() / np.sqrt(count)
        # Seeds that change nothing are one sample, which says nothing of the scatter.
        margin = margin.where(pairs[["wear", "wear_baseline"]].nunique().max(axis=1) > 1)
        summary[f"{name}_difference"] = mean
        summary[f"{name}_difference_low"], summary[f"{name}_difference_high"] = (
            mean - margin,
            mean + margin,
        )
        if name in _CHANGES:
            summary[_CHANGES[name]] = mean / pairs[f"{name}_baseline"].mean().replace(0, np.nan)
    return summary.reset_index()
