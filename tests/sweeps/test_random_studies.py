import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import fastfleet as ff
from fastfleet.sweeps.study import load_study

FLEETS = {"batteries": [2, 5], "hours": [1, 4]}
STUDY = {"random_fleets": FLEETS, "seeds": 2, "steps": 200, "policies": ["balance", "pro-rata"]}


def figures(frame):
    return frame.drop(columns=["train_seconds", "run_seconds"])


def test_each_seed_draws_its_own_fleet_under_one_label():
    jobs = load_study(STUDY | {"recharge_minutes": [0, 60]}).jobs
    assert len({job.case.label for job in jobs}) == 8 and len(jobs) == 32
    for job in jobs:
        columns = job.case.columns
        drawn = ff.PhysicalFleet.random(columns["batteries"], hours=columns["hours"], seed=job.seed)
        assert job.case.plan.physical == drawn
        assert columns["spread"] == 0.5


@pytest.mark.parametrize(
    ("given", "mixes"),
    [
        ("LTO", ["lto"]),
        (["lfp", "lto"], ["lfp+lto"]),
        (["lto", ["lfp", "nmc"]], ["lto", "lfp+nmc"]),
    ],
)
def test_a_list_of_names_is_one_mix(given, mixes):
    study = {"random_fleets": {"batteries": 2, "chemistries": given}, "policies": "balance"}
    assert [job.case.columns["chemistries"] for job in load_study(study).jobs] == mixes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"random_fleets": 4}, "must be a table"),
        ({"random_fleets": {"hours": 2}}, "needs batteries"),
        ({"random_fleets": FLEETS | {"hour": 2}}, "hour"),
        ({"random_fleets": FLEETS | {"spread": [0.5, "wide"]}}, "spread"),
        ({"random_fleets": FLEETS | {"chemistries": ["lead"]}}, "lead"),
        ({"random_fleets": {"batteries": 10**6}, "seeds": 1000}, "the limit is 2,000,000"),
        ({"sizes": [4]}, "sizes goes with"),
    ],
)
def test_a_bad_study_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        load_study(STUDY | change)


@pytest.mark.slow
def test_the_example_spans_its_sizes():
    study = load_study(Path(__file__).parents[2] / "examples/scaling.toml")
    assert {2, 1000} <= {len(job.case.fleet) for job in study.jobs}


@pytest.mark.slow
def test_a_killed_study_resumes_and_its_rows_are_those_of_any_number_of_workers(cli):
    Path("study.toml").write_text(
        'steps = 200\nseeds = 5\npolicies = ["balance", "pro-rata"]\n'
        "[random_fleets]\nbatteries = [2, 5]\nhours = [1, 4]"
    )
    # It stops dead once something is stored, so that the kill comes part of the way through.
    script = (
        "import fastfleet as ff, time\n"
        "def stop(_): print(flush=True); time.sleep(99)\n"
        "ff.sweep('study.toml', 'out', jobs=1, progress=stop)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.kill()
    document = cli("sweep study.toml --out out --jobs 2 --json").json
    assert 0 < document["new_runs"] < document["runs"] == 40
    assert [row["seeds"] for row in document["summary"]] == [5] * 8
    resumed = ff.sweep("study.toml", "out", jobs=1)
    pd.testing.assert_frame_equal(figures(resumed), figures(ff.sweep("study.toml", jobs=1)))
    report = Path("out/report.html").read_text()
    assert "Saving against batteries" in report and "Saving against hours" in report
    assert "Saving against spread" not in report
