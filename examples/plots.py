"""Draws the README's picture, as plots.png, from fleet.csv and the built-in signal."""

from matplotlib.figure import Figure

import fastfleet as ff
from fastfleet import reports

plan = ff.read_fleet("fleet.csv").quantize(step_seconds=10)
requests = ff.MarkovSignal.builtin("regd", plan.levels).sample(120_960)
training, measured = requests[:60_480], requests[60_480:]
policies = {name: name for name in ("naive", "greedy", "balance", "marginal")}
policies["tuned"] = ff.train("tuned", plan.fleet, training)

figure = Figure((12, 6), layout="constrained")
axes = figure.subplot_mosaic([["wear", "balance"], ["depths", "tuned"]], width_ratios=[2, 3])
results = {name: ff.simulate(plan.fleet, measured, policy) for name, policy in policies.items()}
reports.plot_wear_against_unserved(results, axes["wear"]).set(title="A week of synthetic RegD")
reports.plot_depth_histograms(
    {name: results[name] for name in ("balance", "tuned")}, axes["depths"]
)
for name in ("balance", "tuned"):
    run = ff.simulate(plan.fleet, measured[:720], policies[name], record=True)
    reports.plot_soc_paths(run, axes[name]).set(title=f"Two hours under {name}")
figure.savefig("plots.png", dpi=90)
