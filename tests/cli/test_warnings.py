"""What the commands say beside their figures, and in what order."""

import errno
from pathlib import Path

import numpy as np
import pytest

import fastfleet as ff

FLEET = "name,capacity_kwh,power_kw,chemistry\nbig,400,200,lfp\nsmall,60,120,lto\n"
SHORT = "--fleet fleet.csv --steps 120"
OFFER = "--price 30 --offer-kw 100 --target-soc 0.5 --jobs 1 --no-confirm"


@pytest.fixture(autouse=True)
def fleet_file(cli):
    Path("fleet.csv").write_text(FLEET)


def test_a_long_step_gives_the_share_of_mileage_that_it_removes(cli):
    # In pairs, 59 changes of 0.2 and 60 of 0.8 become 59 of 0.6.
    values = np.tile([0.7, -0.1, 0.1, -0.7], 30)
    share = 1 - 59 * 0.6 / np.abs(np.diff(values)).sum()
    words = f"a step of 120 s removes {share:.0%} of the signal's mileage"
    assert words in ff.Trace(values, 60).resample(120).notes[0]
    assert ff.Trace(np.repeat(values, 2), 60).resample(120).notes == ()
    assert ff.Trace(np.zeros(9), 60).resample(120).notes == ()

    np.save("signal.npy", values)
    flags = "signal.npy --sample-seconds 60 --step 120"
    for command in "simulate", "compare --policies balance", "life --years 0.01", f"offer {OFFER}":
        done = cli(command, flags, "--fleet fleet.csv --json")
        assert done.err.count(words) == done.err.count(f"warning: {words}") == 1
        assert words in done.json["warnings"][0]
    lived = ff.life("fleet.csv", ff.Trace(values, 60), step_seconds=120, years=0.01)
    assert any(words in note for note in lived.notes)
    study = {"signal": ff.Trace(values, 60), "step": 120, "fleets": "fleet.csv"}
    assert words in str(ff.sweep(study | {"policies": "balance"}, jobs=1).attrs["notes"])


@pytest.mark.parametrize(("step", "warns"), [(10, False), (30, False), (900, True)])
def test_so_does_a_long_step_of_the_built_in_signal(cli, step, warns):
    assert ("mileage" in cli("simulate", SHORT, f"--step {step}").err) == warns


@pytest.mark.parametrize("fleet", ["--fleet fleet.csv", "--capacity 90,360 --rate 5,10"])
def test_a_policy_at_another_step_gets_a_note(cli, fleet):
    assert cli("train --steps 120 --option evaluations=0 --out p.npz", fleet).code == 0
    words = "tuned was trained at a step of 10 s, and runs at 60 s"
    assert words in cli("simulate --steps 120 --policy p.npz --step 60", fleet).err
    assert "trained at" not in cli("simulate --steps 120 --policy p.npz", fleet).err


def test_so_does_its_assessment():
    fine, coarse = (ff.read_fleet("fleet.csv").quantize(step) for step in (10, 60))
    signal = ff.MarkovSignal.builtin("regd", 100).sample(120)
    policy = ff.train("tuned", fine.fleet, signal, evaluations=0)
    assert "step" in coarse.assess(signal, policy).note_kinds
    assert "step" not in fine.assess(signal, policy).note_kinds


def test_a_report_that_cannot_be_written_loses_no_result(cli, monkeypatch):
    with pytest.raises(FileNotFoundError):
        ff.offer("fleet.csv", price=30, report="nowhere/offer.html", progress=pytest.fail)

    def fail(path, text):
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    monkeypatch.setattr("fastfleet.reports.page.write_text", fail)
    monkeypatch.setattr("fastfleet.reports.page.render", lambda *_: b"")
    done = cli("offer --step 60 --report offer.html", SHORT, OFFER)
    assert (done.code, "100 kW" in done.out, "No space" in done.err) == (2, True, True)
    settings = {"price": 30, "step_seconds": 60, "steps": 120, "report": "report.html"}
    with pytest.warns(UserWarning, match="No space"):
        found = ff.offer(
            "fleet.csv", offers_kw=100, target_soc=0.5, jobs=1, confirm=False, **settings
        )
    assert (found.best["offer_kw"], "No space" in found.notes[-1]) == (100, True)
    with pytest.warns(UserWarning, match="No space"):
        assert ff.life("fleet.csv", years=0.01, **settings).steps > 0


def test_a_gain_by_serving_less_is_not_called_no_gain():
    from fastfleet.reports.verdict import money_findings
    from fastfleet.studies.case import Case
    from fastfleet.studies.comparison import Outcome

    plan = ff.read_fleet("fleet.csv").quantize(60)
    signal = ff.MarkovSignal.builtin("regd", plan.levels // 10).sample(60)
    usual = plan.assess(signal, "balance")
    idle = plan.assess(np.zeros(60, int), "balance")
    short = plan.assess(np.full(60, round(plan.levels) * 9), "balance").result
    outcomes = [
        Outcome("balance", "balance", usual.result, usual, 0, 0),
        Outcome("lazy", "lazy", short, idle, 0, 0),
    ]
    first, second = money_findings(Case("two", plan.fleet, plan.levels, plan), outcomes, {})
    assert first == "No policy pays at equal service: those that gain serve less than balance."
    assert f"lazy costs {usual.cost_per_year - idle.cost_per_year:,.0f} a year less, but" in second


@pytest.mark.parametrize(
    "command",
    [
        "compare --policies balance",
        "life --years 0.01",
        f"offer {OFFER}",
        "simulate --quantum-kwh 90",
    ],
)
def test_control_codes_in_names_are_shown_and_not_obeyed(cli, command):
    path = Path("\x1b]0;fleet\x07.csv")
    path.write_text(FLEET.replace("small", "\x1b[2Jsmall\x9b\u202e"), "utf-8")
    done = cli(command, "--step 60 --steps 120 --fleet", path)
    assert not set(done.out + done.err) & set("\x1b\x07\x9b\u202e")
    assert "\\x1b[2Jsmall" in done.out + done.err
