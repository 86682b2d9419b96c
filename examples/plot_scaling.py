"""Draws scaling.png from the results of scaling.toml, in the folder that is given."""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from fastfleet import reports

runs = pd.read_csv(Path(sys.argv[1], "results.csv"))
figure = Figure((11, 3.8), layout="constrained")
axes = figure.subplots(1, 3, sharey=True)
for ax, factor in zip(axes, ["batteries", "hours", "chemistries"]):
    reports.plot_saving(runs, ax, x=factor).label_outer()
for ax in axes[:-1]:
    ax.get_legend().remove()
figure.savefig("scaling.png", dpi=90)
