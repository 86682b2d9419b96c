"""Every entry point reads each setting alike. A new setting needs a line in SETTINGS."""

import inspect
import json
import re
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

import fastfleet as ff
from fastfleet._support.settings import Setting, flag
from fastfleet.plant.operation import Operation
from fastfleet.studies.life_settings import LifeSettings
from fastfleet.sweeps.batches import run_batch
from fastfleet.sweeps.study import load_study

FLEET = "name,capacity_kwh,power_kw,efficiency\nbig,150,200,0.9\nsmall,20,120,0.8\n"
TRACE = ff.Trace(ff.MarkovSignal.builtin("regd", 1000).sample(360) / 1000, 60)
USUAL = {"offer_kw": 200, "recharge_minutes": 60, "target_soc": 0.5, "price": 30}
# For each, a value that changes the result, and one that is refused.
SETTINGS = {
    "offer_kw": (150, -1),
    "quantum_kwh": (0.3, 0),
    "recharge_minutes": (15, -5),
    "target_soc": (0.2, 50),
    "energy_price": (80, -1),
    "price": (12, -1),
    "score_rule": ("pjm-old", "ercot"),
    "offer_share": (0.4, 2),
}
TABLES = {"absences", "schedule"}  # test_timetables.py takes these through every entry point.
RULES = {"product": ("dr", "ercot"), "reserve_minutes": (30, -1), "max_unserved": (0.1, 5)}
LIFE_SETTINGS = {"years": (0.06, 0), "discount_rate": (0.2, 7), "stride_weeks": (2, 0)}


@pytest.fixture(autouse=True)
def files(cli):
    Path("fleet.csv").write_text(FLEET)
    Path("signal.csv").write_text("\n".join(map(str, (-TRACE.values).tolist())))


def command(cli, name, settings, *more):
    flags = [f"{flag(key)}={value}" for key, value in settings.items()]
    done = cli(name, "signal.csv --sample-seconds 60 --fleet fleet.csv --json", *flags, *more)
    if done.code == 2:
        raise ValueError(done.err)
    return done.json


def study_job(settings):
    keys = {key.replace("offer_kw", "offers_kw"): value for key, value in settings.items()}
    [job] = load_study({"signal": TRACE, "fleets": "fleet.csv", "policies": "balance"} | keys).jobs
    return job


def row(settings):
    return run_batch([study_job(settings)])[0]["figures"]


def doors(cli):
    """Each gives the profit of `balance` on the signal's second half, from the same settings."""

    def assessed(plan):
        return plan.assess(TRACE.quantize(plan.levels)[180:], "balance").profit_per_year

    def offer(settings):
        offers = {key.replace("offer_kw", "offers_kw"): value for key, value in settings.items()}
        return ff.offer("fleet.csv", TRACE, confirm=False, jobs=1, **offers).best["profit_per_year"]

    def life(settings):
        lived = ff.life("fleet.csv", TRACE, years=0.001, **settings)
        return lived.outcome.assessment.profit_per_year

    def compare(settings):
        document = command(cli, "compare", settings, "--policies balance")
        return document["policies"][0]["profit_per_year"]

    fleet = ff.read_fleet("fleet.csv")
    return {
        "quantize": lambda settings: assessed(fleet.quantize(60, **settings)),
        "replace": lambda settings: assessed(replace(fleet.quantize(60), **settings)),
        "life": life,
        "offer": offer,
        "sweep": lambda settings: row(settings)["profit_per_year"],
        "the compare command": compare,
        "the offer command": lambda s: command(cli, "offer", s, "--jobs 1 --no-confirm")["best"][
            "profit_per_year"
        ],
    }


def test_every_setting_is_tried():
    assert SETTINGS.keys() | TABLES | RULES.keys() == Operation.declared().keys()
    assert list(LIFE_SETTINGS) == list(LifeSettings.declared())


@pytest.mark.parametrize("name", SETTINGS)
def test_every_entry_point_reads_a_setting_alike(cli, name):
    settings = USUAL | {name: SETTINGS[name][0]}
    if name == "offer_share":
        del settings["offer_kw"]
    profits = {door: profit(settings) for door, profit in doors(cli).items()}
    settled = [profits.pop(door) for door in ("offer", "the offer command")]
    assert settled[0] == settled[1] != doors(cli)["offer"](USUAL)
    assert profits == dict.fromkeys(profits, profits["quantize"])
    assert profits["quantize"] != doors(cli)["quantize"](USUAL)
    assert study_job(settings).key != study_job(USUAL).key
    for other, more in {"simulate": "", "life": "--years 0.001"}.items():
        assert command(cli, other, settings, more)["fleet"][name] == settings[name]


@pytest.mark.parametrize("name", SETTINGS)
def test_every_entry_point_refuses_a_setting_alike(cli, name):
    for profit in doors(cli).values():
        with pytest.raises(ValueError, match=name.replace("_", "s?[_ ]")):
            profit(USUAL | {name: SETTINGS[name][1]})


@pytest.mark.parametrize("name", RULES)
def test_a_rule_is_keyed_shown_and_checked(cli, name):
    good, bad = RULES[name]
    assert study_job(USUAL | {name: good}).key != study_job(USUAL).key
    assert command(cli, "simulate", USUAL | {name: good})["fleet"][name] == good
    for profit in doors(cli).values():
        with pytest.raises(ValueError, match=name):
            profit(USUAL | {name: bad})


def test_no_minutes_is_no_recharging_everywhere(cli):
    never = doors(cli)["quantize"]({"offer_kw": 200, "price": 30})
    for door, profit in doors(cli).items():
        found = profit({"offer_kw": 200, "price": 30, "recharge_minutes": 0})
        assert found == never or "offer" in door, door  # It settles the SoCs first.
        with pytest.raises(ValueError, match="target_soc needs"):
            profit(USUAL | {"recharge_minutes": 0})


@pytest.mark.parametrize("name", LIFE_SETTINGS)
def test_every_entry_point_reads_a_lifes_setting_alike(cli, name):
    def value(settings):
        return ff.life("fleet.csv", TRACE, **settings).net_present_value

    usual, (good, bad) = USUAL | {"years": 0.05}, LIFE_SETTINGS[name]
    ways = [
        value,
        lambda settings: command(cli, "life", settings)["net_present_value"],
        lambda settings: row(settings)["net_present_value"],
    ]
    assert len({way(usual | {name: good}) for way in ways}) == 1
    assert value(usual | {name: good}) != value(usual)
    assert study_job(usual | {name: good}).key != study_job(usual).key
    for way in ways:
        with pytest.raises(ValueError, match=name):
            way(usual | {name: bad})


def test_a_setting_at_its_default_leaves_the_key_as_it_was():
    usual = USUAL | {"years": 1}
    defaults = {"stride_weeks": 1, "discount_rate": 0.07, "energy_price": 50, "score_rule": "pjm"}
    assert study_job(usual | defaults).key == study_job(usual).key


def test_a_new_setting_is_checked_and_keyed_by_its_declaration():
    @dataclass(frozen=True)
    class Later(Operation):
        reserve_minutes: float | None = Setting("Held back.", within=(0, 600)).field()

    assert Later(energy_price=80).key() == Operation(energy_price=80).key()
    assert json.dumps(Later(reserve_minutes=15).key()) == '[["reserve_minutes", 15.0]]'
    with pytest.raises(ValueError, match="reserve_minutes must be at least 0 and at most 600"):
        Later(reserve_minutes=601)


@pytest.mark.parametrize("function", [ff.life, ff.offer, ff.PhysicalFleet.quantize])
def test_help_names_every_argument_and_a_slip_is_refused(function):
    named = re.findall(r"^(\w+) : ", inspect.getdoc(function), re.MULTILINE)
    assert named == [name for name in inspect.signature(function).parameters if name != "self"]
    assert "energy_price" in named
    with pytest.raises(TypeError, match="unexpected keyword argument 'energy_prize'"):
        function("fleet.csv", 60, price=30, energy_prize=80)


def test_a_replaced_plan_is_that_of_its_settings_and_keeps_its_settled_weights():
    batteries = [
        ff.Battery("a", 400, 200, chemistry="nmc-50ah"),
        ff.Battery("b", 60, 90, chemistry="lfp"),
    ]
    fleet = ff.PhysicalFleet(batteries)
    plan = fleet.quantize(60, recharge_minutes=30)
    for change in {"target_soc": 0.2}, {"offer_kw": 90}, {"energy_price": 9}, {"price": 5}:
        made = fleet.quantize(60, recharge_minutes=30, **change)
        assert replace(plan, **change).fleet == made.fleet != plan.fleet
    signal = TRACE.quantize(plan.levels / 3)
    priced = plan.priced(signal)
    assert replace(priced).fleet == priced.fleet != plan.fleet
    assert replace(priced, target_soc=0.2).assess(signal, "balance").target_soc == 0.2
    other = ff.PhysicalFleet(batteries[:1])
    assert replace(priced, physical=other).fleet == other.quantize(60, recharge_minutes=30).fleet
    assert replace(plan, fleet=priced.fleet).fleet is priced.fleet
    with pytest.raises(ValueError, match="recharging differ"):
        replace(plan, fleet=fleet.quantize(60).fleet)
