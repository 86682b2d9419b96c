import json
import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastfleet as ff
from fastfleet.sweeps import cluster
from fastfleet.sweeps.batches import run_batch
from fastfleet.sweeps.store import open_store
from fastfleet.sweeps.study import load_study
from fastfleet.sweeps.workers import WORKER_DIED, execute
from fastfleet.workflows.sweep import run_study

STUDY = """
signal = "signal.npy"
policies = ["naive", "greedy", { name = "elm", hidden = 5 }, "mine:first"]
seeds = 4
steps = 300
capacities = [[10, 10], [25, 25]]
rate = [2, 3]
"""
POLICIES = """
import os, pathlib, time
import fastfleet as ff

def first(simulator, request):
    gate = pathlib.Path(os.environ.get("GATE", "/no gate"))
    while gate.exists() and simulator.fleet.capacity[0] == 25:
        time.sleep(0.05)
    return ff.feasible_actions(simulator.fleet, simulator.soc, request)[0]

def fail(simulator, request):
    raise RuntimeError("=no luck")

def die(simulator, request):
    os._exit(1)
"""
TINY = {"signal": "toy", "steps": 50, "policies": ["naive"], "capacities": [[9, 9]], "rate": 2}
COMMAND = [sys.executable, "-m", "fastfleet", "sweep", "study/study.toml", "--out", "out"]


def rows(folder):
    frame = pd.read_csv(Path(folder, "results.csv"), engine="pyarrow")
    return frame.drop(columns=["train_seconds", "run_seconds"])


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    Path("study/mine.py").write_text(POLICIES)
    Path("study/study.toml").write_text(STUDY)
    np.save("study/signal.npy", ff.MarkovSignal.builtin("regd", 100).sample(40_000) / 100)
    return Path("study/study.toml")


@pytest.fixture
def expected(study):
    frame = ff.sweep(study, jobs=1).drop(columns=["train_seconds", "run_seconds"])
    assert (frame["error"] == "").all()
    return frame.assign(error=np.nan)


def test_two_workers_match_one_and_fill_the_folder(study, expected, cli):
    assert cli("sweep", study, "--out out --jobs 2 --json").json["new_runs"] == 32
    pd.testing.assert_frame_equal(rows("out"), expected, check_exact=True)

    last = expected[expected["capacity"] == "[25, 25]"].pivot(
        index="seed", columns="policy", values="wear"
    )
    measured = ff.read_signal("study/signal.npy").quantize(10)[300:600]
    assert (
        last["naive"][3] == ff.simulate(ff.Fleet([25, 25], [2, 3]), measured, "naive", seed=3).wear
    )
    summary = (
        pd.read_csv("out/summary.csv").set_index(["capacity", "policy"]).loc["[25, 25]", "greedy"]
    )
    interval = stats.ttest_rel(last["greedy"], last["naive"]).confidence_interval()
    assert [summary["wear_difference_low"], summary["wear_difference_high"]] == pytest.approx(
        interval
    )
    record = json.loads(Path("out/record.json").read_text())
    assert (record["settings"]["seeds"], len(record["signal"]["sha256"])) == (4, 64)
    assert "Wear against size" in Path("out/report.html").read_text()


@pytest.fixture
def dask_processes():
    processes = []
    yield processes
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def dask(tmp_path_factory, dask_processes):
    """Starts a scheduler and workers on loopback, each in an empty folder. Gives the address."""
    from distributed import Client

    def start(*workers):
        address_file = tmp_path_factory.mktemp("scheduler") / "address.json"
        common = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", str(address_file)]
        roles = [["scheduler", "--port", "0"], *(["worker", *w.split()] for w in workers)]
        dask_processes.extend(
            subprocess.Popen(
                [sys.executable, "-m", "dask", *role, *common, "--dashboard-address=127.0.0.1:0"],
                cwd=tmp_path_factory.mktemp("dask"), stderr=subprocess.DEVNULL,
                env=os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"},
            )
            for role in roles
        )  # fmt: skip
        with Client(scheduler_file=str(address_file), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(len(workers), timeout=120)
            return client.scheduler.address

    return start


def test_dask_matches_and_survives_the_loss_of_all_workers(study, expected, dask, cli, monkeypatch):
    address = dask(*["--nthreads 1 --no-nanny"] * 2)
    assert cli("sweep", study, "--out out --json --scheduler", address).json["failed_runs"] == 0
    pd.testing.assert_frame_equal(rows("out"), expected, check_exact=True)

    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 2)
    study.write_text(STUDY.replace('"mine:first"', '"mine:first", "mine:die"'))
    assert cli("sweep", study, "--out out --scheduler", address).code == 1
    assert set(rows("out").dropna(subset="error")["policy"]) == {"mine:die"}


def slow(simulator, request):
    time.sleep(0.02)
    return simulator.random_action(request)


def die(simulator, request):
    os._exit(1)


def test_dask_blames_one_run_and_says_when_the_scheduler_is_lost(dask, dask_processes, caplog):
    address = dask("--nthreads 2")
    errors = ff.sweep(TINY | {"policies": ["naive", die, slow]}, scheduler=address)["error"]
    assert errors.tolist() == ["", WORKER_DIED, ""]

    with pytest.raises(ValueError, match="lost the Dask scheduler"):
        ff.sweep(
            TINY | {"policies": [slow], "steps": 5, "seeds": 50},
            scheduler=address,
            progress=lambda _: dask_processes[0].kill(),
        )
    assert "Traceback" not in caplog.text


@pytest.mark.slow
def test_dask_gets_a_long_signal_apart_from_its_tasks_and_again_after_a_death(dask, recwarn):
    address = dask(*["--nthreads 1"] * 2)
    study = TINY | {"signal": ff.Trace(np.resize([0.2, -0.3, 0.1], 2_000_000)), "steps": 20}
    errors = ff.sweep(study | {"policies": [slow, die, "naive"], "seeds": 2}, scheduler=address)
    assert errors["error"].tolist() == ["", WORKER_DIED, ""] * 2
    assert not [warning for warning in recwarn if "large graph" in str(warning.message)]


@pytest.mark.slow
def test_dask_repeats_a_batch_whose_worker_dies_as_its_records_are_fetched(dask, monkeypatch):
    from distributed import Future

    fetch = Future.result

    def fetch_too_late(future):
        monkeypatch.setattr(Future, "result", fetch)
        (worker,) = future.client.run(os.getpid).values()
        os.kill(worker, signal.SIGKILL)
        return fetch(future)

    monkeypatch.setattr(Future, "result", fetch_too_late)
    assert ff.sweep(TINY, scheduler=dask("--nthreads 1"))["error"].tolist() == [""]
    assert Future.result is fetch


def test_seeds_that_change_nothing_give_no_interval():
    recorded = ff.MarkovSignal.builtin("toy").sample(400)
    study = {"capacities": [[25, 25]], "rate": [2, 3], "steps": 200, "seeds": 3}
    study["policies"] = ["balance", "marginal", "naive"]

    def widths(signal):
        summary = run_study(load_study(study | {"signal": signal}), None, 1, None, None).summary
        return (summary["wear_difference_high"] - summary["wear_difference_low"]).tolist()[1:]

    steady, random = widths(recorded)
    assert np.isnan(steady) and random > 0
    assert min(widths("toy")) > 0
    assert "same recorded signal" in load_study(study | {"signal": recorded}).notes[-1]


def test_a_death_in_one_threads_sweep_spares_anothers():
    with ThreadPoolExecutor(2) as threads:
        healthy = threads.submit(ff.sweep, TINY | {"policies": [slow], "seeds": 3}, jobs=1)
        deadly = threads.submit(ff.sweep, TINY | {"policies": ["naive", die]}, jobs=1)
    assert healthy.result()["error"].tolist() == [""] * 3
    assert deadly.result()["error"].tolist() == ["", WORKER_DIED]


def sweep_tiny():
    assert ff.sweep(TINY)["error"].tolist() == [""]


@pytest.mark.parametrize("daemon", [False, True])
def test_a_child_process_can_sweep_and_exit(daemon):
    child = multiprocessing.get_context("fork").Process(target=sweep_tiny, daemon=daemon)
    child.start()
    child.join(120)
    child.kill()
    assert child.exitcode == 0


def test_a_batch_is_halved_until_one_run_is_to_blame():
    runs = load_study(TINY | {"seeds": 11}).jobs

    class Shared:
        """Every batch in it dies with the run of seed 6."""

        held = ()

        def has_room(self):
            return len(self.held) < 2

        def submit(self, batch):
            self.held += (batch,)

        def answers(self):
            held, self.held = self.held, ()
            dies = any(run.seed == 6 for batch in held for run in batch)
            return [(batch, None if dies else run_batch(batch)) for batch in held]

    answers = execute([runs[:2], runs[2:4], runs[4:5], runs[5:10], runs[10:]], Shared())
    errors = [(record["key"], record.get("error")) for records in answers for record in records]
    assert sorted(errors) == sorted((r.key, WORKER_DIED if r.seed == 6 else None) for r in runs)


def test_versions_are_told_and_redo_makes_one_of_them(cli):
    stored = Path(__file__).parents[1] / "stored"
    shutil.copytree(stored / "sweep-1", "out")
    shutil.copy(stored / "fleet.csv", ".")
    Path("study.toml").write_text((stored / "study.toml").read_text().replace('"elm"', '"greedy"'))
    mixed = cli("sweep study.toml --out out")
    assert f"mix versions of fastfleet: 4 by 0.1.0, 2 by {ff.__version__}" in mixed.err
    assert "mix versions" in Path("out/report.html").read_text()
    assert rows("out")["version"].tolist() == ["0.1.0", ff.__version__, "0.1.0"] * 2

    def stop(done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ff.sweep("study.toml", "out", jobs=1, redo=True, progress=stop)
    frame = ff.sweep("study.toml", "out")
    assert set(frame["version"]) == {ff.__version__}
    assert "--redo" not in " ".join(frame.attrs["notes"])
    assert cli("sweep study.toml --out out --redo --json").json["new_runs"] == 6


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_carries_on(study, expected, stop, cli):
    gate, journal = Path("gate").absolute(), Path("out/runs.jsonl")
    gate.touch()
    environment = os.environ | {"GATE": str(gate)}
    with subprocess.Popen(COMMAND, env=environment, stderr=subprocess.PIPE) as sweep:
        try:
            while not journal.exists() or journal.read_bytes().count(b"\n") < 4:
                assert sweep.poll() is None
                time.sleep(0.05)
            assert "another sweep" in cli("sweep", study, "--out out").err
            sweep.send_signal(stop)
            # The pipe closes only once the workers have gone too.
            assert b"Traceback" not in sweep.communicate(timeout=60)[1]
        finally:
            sweep.kill()
    assert sweep.returncode == (130 if stop == signal.SIGINT else -stop)
    stored = journal.read_bytes().count(b"\n") - 1
    assert cli("sweep", study, "--out out --json").json["new_runs"] == 32 - stored
    pd.testing.assert_frame_equal(rows("out"), expected, check_exact=True)


def test_a_full_disk_loses_nothing(study, expected, cli):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    np.save("study/signal.npy", np.load("study/signal.npy")[:600])
    stopped = subprocess.run(COMMAND, preexec_fn=limit, capture_output=True, text=True)
    assert stopped.returncode == 2
    assert "stored so far are kept" in stopped.stderr
    assert 0 < cli("sweep", study, "--out out --json").json["new_runs"] < 32
    pd.testing.assert_frame_equal(rows("out"), expected, check_exact=True)


def test_only_new_or_changed_runs_are_done(study, cli):
    def new_runs(text):
        study.write_text(text)
        return cli("sweep", study, "--out out --json").json["new_runs"]

    one = STUDY.replace("seeds = 4", "seeds = 1").replace(", [25, 25]", "")
    assert new_runs(one) == 4
    assert new_runs(STUDY) == 28
    assert new_runs(one.replace("hidden = 5", "hidden = 6")) == 1
    assert len(rows("out")) == 4
    Path("study/mine.py").write_text(POLICIES.replace("request)[0]", "request)[-1]"))
    assert new_runs(one) == 1
    assert new_runs(one.replace("[2, 3]", "[3, 3]")) == 4
    np.save("study/signal.npy", -np.load("study/signal.npy"))
    assert new_runs(one) == 4


@pytest.mark.parametrize("jobs", [1, 2])
def test_failures_are_recorded_and_the_rest_finish(study, cli, jobs):
    text = STUDY.replace('"mine:first"', '"mine:fail", { name = "mine:die", label = "=<script>" }')
    study.write_text(text.replace("seeds = 4", "seeds = 1").replace(", [25, 25]", ""))
    assert cli("sweep", study, f"--out out --jobs {jobs}").code == 1
    errors = rows("out").dropna(subset="error").set_index("policy")["error"]
    assert list(errors.index) == ["mine:fail", "'=<script>"]
    assert "no luck" in errors.iloc[0]
    assert "worker died" in errors.iloc[1]
    assert rows("out")["wear"].count() == 3
    assert "=&lt;script&gt;" in Path("out/report.html").read_text()


def test_sizes_fleets_offers_and_callables():
    fleet = ff.PhysicalFleet([ff.Battery("a", 100, 50), ff.Battery("b", 40, 40)])

    def random(simulator, request):
        return simulator.random_action(request)

    axes = {
        "sizes": [2, 6],
        "fleets": [fleet],
        "offers_kw": [30, 60],
        "policies": ["balance", random],
    }
    frame = ff.sweep(TINY | axes | {"signal": "regd"}).query("policy == 'random'")
    assert frame["batteries"].tolist() == [2, 6, 2, 2, 6, 6]
    assert frame["levels"].dropna().tolist() == [10, 30]
    assert frame["offer_kw"].dropna().tolist() == [30, 60, 90, 180]
    assert (frame["wear"] > 0).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"polices": ["naive"]}, "Did you mean 'policies'"),
        ({"steps": "many"}, "steps must be a whole number"),
        ({"seeds": 2.5}, "seeds"),
        ({"seeds": 10**6, "sizes": [2, 3]}, "over the limit"),
        ({"capacities": [9, 9]}, "list of lists"),
        ({"rate": [1, 2, 3]}, "mismatched"),
        ({"signal": "absent.csv"}, "no such file"),
        ({"fleets": ["absent.csv"]}, "absent.csv"),
        ({"policies": ["naive", "naive"]}, "twice"),
        ({"policies": [{"name": "elm", "hiden": 1}]}, "Did you mean 'hidden'"),
        ({"policies": ["absent:policy"]}, "cannot load"),
        ({"offers_kw": [1]}, "goes with fleets"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(change, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        ff.sweep(TINY | change, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_study_file_as_saved(tmp_path):
    text = "".join(f"{key.upper()} = {json.dumps(value)}\r\n" for key, value in TINY.items())
    (tmp_path / "study.toml").write_bytes(text.replace("naive", "Naive").encode("utf-16"))
    assert ff.sweep(tmp_path / "study.toml")["wear"][0] == ff.sweep(TINY)["wear"][0]


def test_someone_elses_results_are_not_overwritten(tmp_path):
    (tmp_path / "results.csv").write_text("precious")
    with pytest.raises(ValueError, match="another folder"), open_store(tmp_path):
        pass


def test_paper(cli):
    np.save("short.npy", ff.MarkovSignal.builtin("regd", 100).sample(500) / 100)
    assert cli("paper short.npy --sample-seconds 10 --seeds 1 --out out").code == 0
    first, second = (
        pd.read_csv(f"out/table{k}.csv").set_index(["capacity", "policy"]) for k in (1, 2)
    )
    assert [table.index.get_level_values(0).nunique() for table in (first, second)] == [9, 11]
    row = first.loc["[10, 10]", "naive"]
    assert (row["published_reward"], row["state_actions"]) == (-50.46, 4235)
    measured = ff.MarkovSignal.builtin("toy").sample(200_000)[100_000:]
    expected = ff.simulate(ff.Fleet([10, 10], [2, 3]), measured, "naive")
    assert [row["damage_1"], row["damage_2"]] == pytest.approx(expected.damage)
    assert Path("out/table1_depths_25.png").exists()
