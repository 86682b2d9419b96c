"""Prints the table of the paper's experiments in docs/results.md.

python tools/paper_table.py FOLDER_OF_FASTFLEET_PAPER
"""

import sys
from pathlib import Path

import pandas as pd


def against_naive(path: Path) -> pd.DataFrame:
    """Each policy's mean ratio to `naive` over the fleets, ours and as published."""
    rows = pd.read_csv(path).rename(columns={"wear": "damage"})
    rows["published_damage"] = rows["published_damage_1"] + rows["published_damage_2"]
    wide = rows.pivot(index="capacity", columns="policy")
    columns = {
        name: wide[name].div(wide[name]["naive"], axis=0).mean()
        for name in ("damage", "reward", "published_damage", "published_reward")
    }
    table = pd.DataFrame(columns | {"unserved": wide["unserved_fraction"].mean()})
    # The literal proxy is another reward, so it has no ratio to naive's.
    table.loc[table.index.str.endswith("-literal"), "reward"] = float("nan")
    return table


if __name__ == "__main__":
    for number in (1, 2):
        table = against_naive(Path(sys.argv[1], f"table{number}.csv"))
        print(f"Table {number}", table.round(3).to_string(na_rep=""), sep="\n")
