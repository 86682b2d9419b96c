"""The power that is there against what is offered and traded, and who left short."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._support.checks import Reals
from ..plant.batteries import column
from ..plant.plan import Plan
from ..studies.comparison import Outcome
from .drawing import COLOURS, finish
from .page import Section
from .tables import table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DAILY_DAYS, _MOST_DAYS, _POINTS = 2, 14, 4000


def findings(plan: Plan, outcomes: Sequence[Outcome]) -> list[str]:
    short = [each.figures()["short_departures"] for each in outcomes]
    if not plan.operation.absences:
        return []
    if not any(short):
        return ["No battery leaves short of its charge."]
    count = f"{max(short):,}" if min(short) == max(short) else f"Up to {max(short):,}"
    return [f"{count} departure(s) are short, since the stop before is too brief to charge in."]


def section(plan: Plan, outcomes: Sequence[Outcome]) -> Section:
    """`plan` is at the time of the measured signal."""
    table, steps = plan.fleet.plant.timetable, outcomes[0].result.steps
    assert table is not None
    repeats = (table.firsts[1::2] == table.firsts[2::2]).all() and table.loop < table.end
    shown = min(steps, (_DAILY_DAYS if repeats else _MOST_DAYS) * table.day)
    times = table.start + (np.arange(_POINTS) + 0.5) * (shown / _POINTS)
    present = []
    for name in ("charge_kw", "discharge_kw"):
        power = column(plan.physical.batteries, name)
        changes, absent = table.absent(power, table.start, table.start + shown)
        present.append(power.sum() - absent[np.searchsorted(changes, times, "right") - 1])
    periods, kw = table.periods_at(times), plan.offer_kw
    traded = periods["traded"] * kw / table.levels
    text = "The offer is drawn about any trade, so it is covered where it lies in the shading."
    if plan.operation.absences:
        text += " A battery that must charge to leave is present, but no longer serves."
    found = Section("Power present and offered", text)
    first_day = table.start // table.day * table.day
    found.add_figure(
        "The start of the measured signal" if shown < steps else "The measured signal", _draw,
        (times - first_day) / table.day * 24, present,
        [traded + kw * periods["down"], traded - kw * periods["up"]], traded,
    )  # fmt: skip
    if any(each.figures()["short_departures"] for each in outcomes):
        found.table = table_of(
            [
                {
                    "policy": each.label,
                    "short\ndepartures": f"{each.figures()['short_departures']:,}",
                    "kWh short\nin all": f"{each.figures()['short_departure_kwh']:,.1f}",
                }
                for each in outcomes
            ]
        )
    return found


def _draw(
    ax: "Axes", hours: Reals, present: list[Reals], offers: list[Reals], traded: Reals
) -> "Axes":
    ax.fill_between(
        hours, -present[1], present[0], color=COLOURS[4], alpha=0.3, lw=0, label="present"
    )
    for offer, label in zip(offers, ("offered", None)):
        ax.plot(hours, offer, color=COLOURS[0], lw=1.3, label=label)
    if traded.any():
        ax.plot(hours, traded, "--", color=COLOURS[6], lw=1.3, label="traded")
    span = hours[-1] - hours[0]
    if span > 12:
        every = 6 if span <= 72 else 24 * (1 + span // 240)
        ax.set_xticks(np.arange(round(hours[0] / every) * every, hours[-1] + 1, every))
    return finish(ax, "hours from the first midnight", "kW (positive charges)")
