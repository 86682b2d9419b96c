"""Plans with chemistries, converters, recharging and prices."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fastfleet as ff
from fastfleet.model.costing import damage_of
from fastfleet.model.economics import Damage
from fastfleet.plant.cells.chemistries import CHEMISTRIES
from fastfleet.plant.cells.equipping import as_keyed
from fastfleet.plant.fade import Fading

YEAR = 365.25 * 86400
TRACE = ff.Trace(ff.MarkovSignal.builtin("regd", 1000).sample(8640) / 1000, 10)
PLANT = ff.Battery("plant", 2000, 1000, replacement_cost=5e5, chemistry="lfp", converter="notton-2")
FLEX = ff.Battery("flex", 250, 500, replacement_cost=1e5, chemistry="lto", temperature_c=35)


def assess(batteries, policy="balance", **options):
    plan = ff.PhysicalFleet(batteries).quantize(10, **{"recharge_minutes": 60} | options)
    return plan, plan.assess(TRACE.quantize(plan.levels), policy, record=True)


@pytest.mark.parametrize("name", CHEMISTRIES)
def test_the_compiled_step_agrees_with_the_formulas(name):
    battery = replace(PLANT, chemistry=name, temperature_c=42, capacity_kwh=900)
    plan = ff.PhysicalFleet([replace(battery, converter=None)]).quantize(10)
    # There and back, from the highest point, so that a repeat leaves the same ranges open.
    out = np.append(np.full(150, -200), TRACE.quantize(plan.levels)[:4000] // 4)
    outcome = plan.assess(np.append(out, -out[::-1]), "balance", record=True)
    soc = outcome.result.soc[:, 0] / plan.fleet.capacity[0]
    assert soc[0] == soc[-1] == soc.max()
    years = outcome.result.steps * 10 / (365 * 86400)
    aged = ff.age(soc, 10, name, temperature_c=42, years=years)
    left = Fading(plan).capacities(*damage_of(plan.economics, outcome.result))
    assert 1 - left[0] == pytest.approx(1 - aged.capacity, rel=2e-4)
    assert outcome.life_years[0] == pytest.approx(aged.life_years, rel=2e-3)
    assert outcome.result.audit()


def test_cost_is_replacement_over_life_and_the_energy_lost():
    plan, outcome = assess([PLANT, FLEX], energy_price=80)
    assert outcome.life_years[1] == 25
    assert outcome.replacement_cost_per_year == pytest.approx(5e5 / outcome.life_years[0] + 4000)
    assert outcome.loss_cost_per_year == pytest.approx(outcome.lost_kwh * 0.08 * 365.25)
    parts = outcome.calendar_costs + outcome.cycling_costs + outcome.loss_costs
    assert parts.sum() == pytest.approx(outcome.cost_per_year)
    assert outcome.calendar_costs[1] == pytest.approx(0) == outcome.loss_costs[1]
    load = np.abs(outcome.result.moves[:, 0]) / plan.fleet.charge[0]
    drawn = np.where(load > 0, 0.0072 + 0.0345 * load**2, 0)
    loss = np.where(outcome.result.moves[:, 0] > 0, drawn * load / (load + drawn + 1e-30), drawn)
    assert outcome.lost_kwh == pytest.approx(loss.sum() * 1000 / 360, rel=2e-3)


@pytest.mark.parametrize("age_years", [0, 3, 40])
def test_weights_are_the_slopes_of_the_cost(age_years):
    cells = [replace(PLANT, chemistry=name, age_years=age_years) for name in ("nmc", "lmo", "lfp")]
    money = ff.PhysicalFleet(cells).quantize(10).fleet.plant.economics

    def cost(damage):
        costs = money.costs(Damage(*damage), np.zeros(3))
        return costs.calendar + costs.cycling

    usual = np.array(money.usual)
    for k, weights in enumerate(money.weights(money.usual)):
        step = 1e-7 * usual * (np.arange(2) == k)[:, None]
        np.testing.assert_allclose(weights, (cost(usual + step) - cost(usual)) / step[k], 1e-4)


def test_the_exact_reward_sees_the_calendar_heat_and_losses():
    def reward(request, **changes):
        plan = ff.PhysicalFleet([replace(PLANT, **changes)]).quantize(10)
        return ff.simulate(plan.fleet, [request] * 9, "balance", reward="exact").reward

    assert reward(0, temperature_c=40) < reward(0) < 0
    assert reward(100) < reward(100, converter=None) < reward(0)


def test_marginal_lowers_the_cost_of_a_mixed_fleet():
    fleet = [replace(PLANT, chemistry="nmc-50ah"), replace(PLANT, chemistry="lfp-250ah"), FLEX]
    plan, balanced = assess(fleet)
    signal = TRACE.quantize(plan.levels)
    usual, settled = (p.assess(signal, "marginal") for p in (plan, plan.priced(signal)))
    assert settled.cost_per_year < usual.cost_per_year < 0.8 * balanced.cost_per_year


def test_naming_lmo_changes_no_life():
    plain = [replace(b, chemistry=None, converter=None, efficiency=0.9) for b in (PLANT, FLEX)]
    unnamed, named = (assess([replace(b, chemistry=c) for b in plain])[1] for c in (None, "lmo"))
    np.testing.assert_allclose(named.life_years, unnamed.life_years, 1e-4)
    assert named.cost_per_year == pytest.approx(unnamed.cost_per_year, 1e-4)


def test_a_fleet_that_names_nothing_is_plain_and_says_what_it_assumes():
    fleet = ff.PhysicalFleet([ff.Battery("a", 100, 50, replacement_cost=1, temperature_c=-30)])
    plan = fleet.quantize(10)
    assert (any(plan.fleet.plant), plan.operation.key(), plan.priced([1])) == (False, [], plan)
    (note,) = fleet.notes
    assert "LMO" in note and "lfp, nmc" in note
    outcome = plan.assess(TRACE.quantize(plan.levels), "balance")
    assert outcome.life_years[0] == 25
    assert "-30 °C" in outcome.notes[0]
    vague = ff.PhysicalFleet([PLANT, replace(FLEX, chemistry="Li-ion")])
    assert "Li-ion names no ageing model (flex)" in vague.notes[0]
    assert ff.PhysicalFleet([PLANT]).notes == ()


def test_one_note_names_the_batteries_past_their_tests():
    (note,) = assess([PLANT, FLEX])[1].notes
    assert "lfp (plant) has a usual depth of" in note
    assert "flex" not in note
    (note,) = assess([PLANT, replace(FLEX, chemistry="lfp"), replace(PLANT, chemistry="lto")])[
        1
    ].notes
    assert "lfp (plant, flex) has a charging rate of" in note
    assert "lto (plant) has a temperature of 25" in note


def test_age_shortens_a_life_and_leaves_the_cost_a_year():
    new, used, spent = (assess([replace(PLANT, age_years=age)])[1] for age in (0, 2, 30))
    assert used.life_years[0] == pytest.approx(new.life_years[0] - 2, abs=0.2)
    assert used.cost_per_year == spent.cost_per_year == new.cost_per_year
    assert np.array_equal(used.result.fleet.weight, new.result.fleet.weight)
    assert spent.life_years[0] == 0
    assert "little or no life" in spent.notes[-1]


def test_a_harder_duty_does_not_rewrite_the_past():
    def share_left(offer_kw):
        new, used = (replace(PLANT, chemistry="lmo", age_years=age) for age in (0, 2))
        lives = [assess([battery], offer_kw=offer_kw)[1].life_years[0] for battery in (new, used)]
        return lives[1] / lives[0]

    assert share_left(950) == pytest.approx(share_left(300))


def test_a_large_fleet_has_the_past_of_a_small_one_like_it():
    def past(count):
        batteries = [replace(b, age_years=2, count=count) for b in (PLANT, FLEX)]
        return ff.PhysicalFleet(batteries).past[:, [0, -1]]

    np.testing.assert_allclose(past(500), past(1), rtol=0.1)


def test_a_used_fleet_with_no_default_offer_has_a_past():
    assert ff.PhysicalFleet([replace(PLANT, discharge_kw=0, age_years=2)]).past.all()


def test_recharging_holds_the_target():
    _, outcome = assess([PLANT, FLEX], target_soc=0.35)
    assert outcome.target_soc == 0.35
    # The signal's own bias keeps both a little above their targets.
    lower = assess([PLANT, FLEX])[1].result.mean_soc - outcome.result.mean_soc
    np.testing.assert_allclose(lower / outcome.result.fleet.capacity, 0.15, atol=0.01)
    assert "no power for recharging" in assess([PLANT], offer_kw=1000)[0].notes[0]
    with pytest.raises(ValueError, match="needs recharge_minutes"):
        assess([PLANT], recharge_minutes=None, target_soc=0.4)


def test_hourly_recharging_serves_two_real_weeks(shared, real_weeks):
    plan = ff.read_fleet(shared / "inputs/fleet.csv").quantize(10, recharge_minutes=60)
    signal = np.concatenate(real_weeks(plan.levels))
    assert plan.assess(signal, "balance").unserved_fraction < 0.001


def test_revenue_and_the_price_of_a_shortfall():
    plan, outcome = assess([PLANT], price=30, offer_kw=950, recharge_minutes=None)
    assert outcome.worst_hour_score == outcome.hourly_scores.min() < outcome.score < 1
    assert outcome.revenue_per_year == pytest.approx(0.95 * outcome.score * 30 * YEAR / 3600)
    assert outcome.profit_per_year == outcome.revenue_per_year - outcome.cost_per_year
    lost = plan.shortfall_penalty(TRACE.quantize(plan.levels)) * outcome.result.unserved
    assert lost == pytest.approx(0.95 * (1 - outcome.score) * 30 * 24, rel=0.15)


def test_a_faded_plan_keeps_its_power_and_weights():
    plan = ff.PhysicalFleet([PLANT, FLEX]).quantize(10, recharge_minutes=60)
    faded = replace(plan, fleet=Fading(plan).fleet([0.8, 1]))
    assert faded.fleet.capacity.tolist() == np.rint(plan.fleet.capacity * [0.8, 1]).tolist()
    assert Fading(plan).fleet([1, 1]) == plan.fleet == pickle.loads(pickle.dumps(plan)).fleet
    before, after = (p.assess(TRACE.quantize(p.levels), "balance") for p in (plan, faded))
    assert after.life_years[0] < before.life_years[0]


@pytest.mark.parametrize("chemistry", ["lmo", "lfp", "nmc", "lfp-250ah", "nmc-50ah", "lto"])
def test_each_of_many_temperatures_ages_as_it_would_alone(chemistry):
    batteries = [
        replace(PLANT, chemistry=chemistry, temperature_c=t) for t in np.linspace(-5, 45, 300)
    ]
    plan = ff.PhysicalFleet(batteries).quantize(10)
    together = ff.simulate(plan.fleet, TRACE.quantize(plan.levels)[:500], "balance", record=True)
    assert not plan.notes
    assert len(plan.fleet.plant.equipment.cells[0].tables) == 1  # Heat only scales their cycles.
    for i in (0, 37, 203):
        one = ff.PhysicalFleet(batteries[i : i + 1]).quantize(10, quantum_kwh=plan.quantum_kwh)
        exact = as_keyed(one.physical.batteries, one.fleet)  # Its tables are made at its own.
        alone = ff.simulate(exact, together.moves[:, i], "balance")
        assert together.damage[i] == pytest.approx(alone.damage[0], rel=2e-5)
        assert together.calendar_damage[i] == pytest.approx(alone.calendar_damage[0], rel=4e-3)


@pytest.mark.parametrize("count", [3, 200])
def test_a_model_that_holds_only_near_its_temperatures_still_runs(count):
    def cycle(depth, mean_soc, c_rate, kelvin):
        return 1e-4 * np.sqrt(kelvin - 280) * depth

    model = ff.Chemistry("narrow", lambda soc, kelvin: 1e-5 * (kelvin - 280) + 0 * soc, cycle)
    fleet = ff.PhysicalFleet(
        replace(PLANT, chemistry=model, temperature_c=t) for t in np.linspace(11, 33, count)
    )
    plan = fleet.quantize(10)
    result = ff.simulate(plan.fleet, TRACE.quantize(plan.levels)[:200], "balance")
    ratio = result.calendar_damage[-1] / result.calendar_damage[0]
    assert ratio == pytest.approx(((33 + 273.15 - 280) / (11 + 273.15 - 280)) ** 2, rel=1e-5)


def test_a_fleet_that_no_quantum_suits_is_told_what_to_do():
    fleet = ff.PhysicalFleet([ff.Battery("grid", 3e6, 1e6), ff.Battery("home", 10, 5)])
    with pytest.raises(ValueError, match=r"'home'.*at least 2 times as long"):
        fleet.quantize(2)
    assert fleet.quantize(4).fleet.charge.min() >= 1


def test_an_environment_pays_the_cost_and_recharges():
    gymnasium = pytest.importorskip("gymnasium")
    import fastfleet.gym  # noqa: F401

    plan, _ = assess([PLANT])
    signal = TRACE.quantize(plan.levels)[:800]
    env = gymnasium.make("fastfleet/Regulation-v0", fleet=plan.fleet, signal=signal, reward="exact")
    env.reset(seed=0)
    total = sum(env.step(np.zeros(1, np.float32))[1] for _ in signal)
    assert total == pytest.approx(-ff.simulate(plan.fleet, signal, "balance").wear)


def test_an_older_assessment_has_every_field():
    old = pickle.loads((Path(__file__).parents[1] / "stored/pickles-1.pkl").read_bytes())
    assert np.isnan(replace(old["assessment"]).cost_per_year)
    assert replace(old["plan"].physical.batteries[0]).chemistry is None
