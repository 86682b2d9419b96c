"""The shared files that people who log batteries and grids really have."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import fastfleet as ff

CASES = {"field": 34, "once_read": 11, "prices": 17}
# Of a case's acceptable outcomes, ours where it is not the first.
OURS = {"fleet_headings_c.csv": {"capacity_kwh": [8000, 2000], "charge_kw": [4000, 1000]}}


@pytest.mark.parametrize(("folder", "number"), [(f, n) for f in CASES for n in range(CASES[f])])
def test_field_case(folder, number, shared, cli, monkeypatch):
    monkeypatch.chdir(shared / "inputs" / folder)
    cases = json.loads(Path("cases.json").read_text())
    assert len(cases) == CASES[folder]
    program, *arguments = shlex.split(cases[number]["run"])
    right = {k: v for k, v in cases[number]["right"].items() if not k.startswith(("or_", "basis"))}
    if program == "read_fleet":
        check_fleet(ff.read_fleet(arguments[0]), OURS.get(arguments[0], right))
    elif program == "read_prices":
        options = dict(argument.split("=") for argument in arguments[1:])
        check_prices(ff.read_prices(arguments[0], **options), right)
    elif "warning_or_error" in right:
        with pytest.warns(UserWarning, match="1.0 is one quantum"):
            ff.Fleet([900, 3600], [5, 10], initial=1.0)
    elif program == "python":
        plan = ff.read_fleet("fleet_cold_a.csv").quantize(10)
        signal = ff.MarkovSignal.builtin("regd", levels=int(plan.levels)).sample(8640)
        assert plan.assess(signal, "balance").life_years.max() <= 25
    elif arguments[0] == "compare":
        refusal = cli(*arguments).err
        assert "step" in refusal
        assert "quantum" not in refusal
        assert cli(*arguments, "--step 4").code == 0
    else:
        check_command(cli, [Path(word) for word in arguments], right)


def check_fleet(fleet, right):
    for key, value in right.items():
        if key == "batteries":
            assert len(fleet) == value
        elif key == "note_mentions":
            assert all(repr(word) in " ".join(fleet.notes) for word in value)
        elif isinstance(value, list):
            np.testing.assert_allclose([getattr(b, key) for b in fleet.batteries], value, 2e-3)
        else:
            assert getattr(fleet, key) == pytest.approx(value)


def check_prices(prices, right):
    found = {
        "periods": len(prices),
        "step_seconds": prices.step_seconds,
        "mean": pytest.approx(prices.values.mean(), rel=2e-3),
        "start_utc": str(prices.start_utc),
        "start_local": str(prices.local_times[0]),
    }
    assert {key: found[key] for key in right} == right


def check_command(cli, command, right):
    if right.get("exit") == 2:
        done = cli(*command)
        assert done.code == 2
        assert all(word in done.err for word in right["error_mentions"]), done.err
        if "given_capacity_13_5_kwh" in right:
            check_command(cli, [*command, "--capacity-kwh 13.5"], right["given_capacity_13_5_kwh"])
        return
    facts = cli(*command).json
    if "note_mentions" in right:
        assert right["note_mentions"] in " ".join(facts["notes"])
        right = right["without_them"]
    for key, value in right.items():
        assert facts[key] == (pytest.approx(value, rel=2e-3) if type(value) is float else value)
