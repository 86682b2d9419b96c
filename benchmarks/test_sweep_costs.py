"""What a sweep adds to the runs in it."""

import itertools
import time

import fastfleet as ff
from fastfleet.sweeps.store import open_store

PAIR = {"signal": "toy", "capacities": [[25, 25]], "rate": [2, 3]}


def test_two_workers(race, figure, tmp_path):
    folders = (tmp_path / str(k) for k in itertools.count())
    study = PAIR | {"steps": 100_000, "policies": ["naive", "greedy", "elm"]}
    warm = ff.sweep(study | {"seeds": 4}, next(folders), jobs=1)
    study["seeds"] = round(30 * 4 / (warm["train_seconds"] + warm["run_seconds"]).sum())
    jobs = [lambda n=n: ff.sweep(study, next(folders), jobs=n) for n in (1, 2)]
    one, two = race(*jobs, rounds=2)
    figure(f"two workers against one, on a study of {one:.0f} s", one / two, least=1.8)


def test_tiny_runs(figure, tmp_path):
    start = time.perf_counter()
    ff.sweep(PAIR | {"steps": 10, "policies": ["naive", "greedy"], "seeds": 5000}, tmp_path, jobs=1)
    figure(
        "ms a run for 10,000 tiny runs, report included", (time.perf_counter() - start) / 10, most=1
    )


def test_storing_a_run(race, figure, tmp_path):
    def add(store, count):
        for _ in range(count):
            store.add(
                [{"key": str(len(store.records)), "figures": {"wear": 0.1}, "details": [0.5] * 50}]
            )

    with open_store(tmp_path / "small") as small, open_store(tmp_path / "large") as large:
        add(large, 100_000)
        early, late = race(lambda: add(small, 500), lambda: add(large, 500))
    figure("storing a run after 100,000 others, against at the start", late / early, most=1.5)
