"""Draws the README's picture, as plots.png, from fleet.csv and the built-in signal."""

from matplotlib.figure import Figure

import fastfleet as ff
from fastfleet import reports

plan = ff.read_fleet("fleet.csv").quantize(step_seconds=10, recharge_minutes=60)
requests = ff.MarkovSignal.builtin("regd", plan.levels).sample(120_960)
training, measured = requests[:60_480], requests[60_480:]
policies = {name: name for name in ("pro-rata", "balance", "marginal")}
policies["tuned"] = ff.train("tuned", plan.fleet, training)
outcomes = {name: plan.assess(measured, policy) for name, policy in policies.items()}

figure = Figure((12, 6), layout="constrained")
axes = figure.subplot_mosaic([["cost", "balance"], ["depths", "tuned"]], width_ratios=[2, 3])
bars = axes["cost"].barh(list(outcomes), [o.cost_per_year / 1000 for o in outcomes.values()])
axes["cost"].bar_label(bars, [f" {o.unserved_fraction:.2%} unserved" for o in outcomes.values()])
axes["cost"].set(title="A week of synthetic RegD", xlabel="cost a year (thousands)", xmargin=0.5)
axes["cost"].spines[["top", "right"]].set_visible(False)
reports.plot_depth_histograms(
    {name: outcomes[name].result for name in ("balance", "tuned")}, axes["depths"]
)
for name in ("balance", "tuned"):
    run = ff.simulate(plan.fleet, measured[:1440], policies[name], record=True)
    ax = reports.plot_soc_paths(run, axes[name], step_seconds=10)
    ax.set(title=f"Four hours under {name}")
    for text, battery in zip(ax.get_legend().get_texts()[1:], plan.physical.names):
        text.set_text(battery)
figure.savefig("plots.png", dpi=90)
