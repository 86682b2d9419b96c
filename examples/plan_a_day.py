"""Plans a day of regulation and energy trades by linear programming, and has fastfleet judge it.

The programme sees one large battery, and wear as a price on each MWh that it sells. fastfleet then
runs the schedule on the real batteries for a week, and says what their wear costs.
"""

from pathlib import Path

import numpy as np
from scipy.optimize import linprog

import fastfleet as ff

# Made up, for each hour: the price of a MWh, and of a MW of regulation.
ENERGY = np.repeat([35.0, 20, 30, 80, 60, 15, 10, 40, 110, 150, 70, 45], 2)
REGULATION = np.repeat([14.0, 10, 12, 24, 20, 12, 10, 16, 26, 30, 18, 14], 2)
ONE_WAY = 0.96  # The efficiency that the programme assumes.
HEADROOM_HOURS = 0.4  # Of the offer, kept both ways for the signal's swings.
SPARE_POWER = 0.2  # Of the offer, kept for recharging.
WEAR_PRICES = (0, 80)


def plan_a_day(fleet, wear_price):
    """The schedule, and the revenue that the programme expects of it."""
    hours, each, none = len(ENERGY), np.eye(len(ENERGY)), np.zeros((len(ENERGY),) * 2)
    # The unknowns are each hour's kW offered, bought and sold. The day starts and ends half full.
    until, before = np.tri(hours), np.tri(hours, k=-1)
    stored = [np.hstack([none, ONE_WAY * sums, -sums / ONE_WAY]) for sums in (before, until)]
    headroom, offered = np.hstack([HEADROOM_HOURS * each, none, none]), (1 + SPARE_POWER) * each
    powers = [np.hstack([offered, each, none]), np.hstack([offered, none, each])]
    energies = [headroom + way * rows for rows in stored for way in (1, -1)]
    best = linprog(
        np.concatenate([-REGULATION, ENERGY, wear_price - ENERGY]),
        A_ub=np.vstack(powers + energies),
        b_ub=np.repeat([fleet.power_kw] * 2 + [fleet.capacity_kwh / 2] * 4, hours),
        A_eq=stored[1][-1:],
        b_eq=[0],
    )
    offer, bought, sold = best.x.clip(0).reshape(3, hours)
    schedule = ff.Schedule(
        [f"{hour}:00" for hour in range(hours)],
        offer_kw=offer, basepoint_kw=bought - sold, energy_price=ENERGY,
    )  # fmt: skip
    return schedule, (REGULATION @ offer + ENERGY @ (sold - bought)) / 1000


def main():
    fleet = ff.read_fleet(Path(__file__).parent / "fleets" / "nmc-plant.csv")
    print("Money a day, under balance, with the ageing models of fleets/nmc-plant.csv")
    print("wear price  planned  regulation  trades  losses  ageing  profit  unserved")
    for wear_price in WEAR_PRICES:
        schedule, planned = plan_a_day(fleet, wear_price)
        prices = ff.Prices(np.tile(REGULATION, 7))
        plan = fleet.quantize(10, schedule=schedule, recharge_minutes=60, price=prices)
        week = plan.assess(ff.MarkovSignal.builtin("regd", plan.levels).sample(60_480), "balance")
        years = [
            week.revenue_per_year, week.trading_revenue_per_year, week.loss_cost_per_year,
            week.replacement_cost_per_year, week.profit_per_year,
        ]  # fmt: skip
        regulation, trades, losses, ageing, profit = np.divide(years, 365.25)
        print(
            f"{wear_price:10} {planned:8,.0f} {regulation:11,.0f} {trades:7,.0f} {losses:7,.0f} "
            f"{ageing:7,.0f} {profit:7,.0f} {week.unserved_fraction:9.2%}"
        )


if __name__ == "__main__":
    main()
