"""Refit the built-in `regd` model, and print how near it comes to the trace.

    python tools/fit_regd.py regd_14_days.npy [--write]

The file holds RegD at 2 s, positive for discharge. The benchmark suite's scenarios are drawn
from this model, so a model that changes needs a new name.
"""

import json
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import fastfleet as ff
from fastfleet.signals import markov

LAGS = (1, 6, 30, 60, 90, 360)


def describe(name: str, signals: list[NDArray[np.int64]]) -> None:
    fleet = ff.Fleet([900, 3600], [5, 10])
    rows = []
    for signal in signals:
        share = signal / markov.REGD_RESOLUTION
        result = ff.simulate(fleet, np.rint(share * 10), "balance")
        memory = [np.corrcoef(share[lag:], share[:-lag])[0, 1] for lag in LAGS]
        mileage = np.abs(np.diff(share)).mean() * 3600 / markov.REGD_STEP_SECONDS
        rows.append([mileage, *memory, result.wear * 1e3, result.unserved_fraction * 100])
    print(f"| {name} |", " | ".join(f"{value:.2f}" for value in np.mean(rows, axis=0)), "|")


def main(path: str, write: bool) -> None:
    trace = ff.Trace(-np.load(path), 2).resample(markov.REGD_STEP_SECONDS)
    real = trace.quantize(markov.REGD_RESOLUTION)
    if write:
        counts = {key: row.tolist() for key, row in markov.count_transitions(real, True).items()}
        about = "Transition counts fitted to PJM's RegD signal, 16-29 July 2020, at 10 s"
        text = json.dumps({"about": about, **counts}, separators=(",", ":"))
        Path(markov.__file__).with_name("regd.json").write_text(text + "\n")
    print(f"mileage an hour; autocorrelation at lags {LAGS}; 1000 x wear; unserved %")
    describe("real", [real])
    model = ff.MarkovSignal.builtin("regd", markov.REGD_RESOLUTION)
    describe("regd", [model.sample(len(real), seed) for seed in range(10)])
    plain = ff.MarkovSignal.fit(trace.quantize(100))
    describe("first order", [100 * plain.sample(len(real), seed) for seed in range(10)])


if __name__ == "__main__":
    main(sys.argv[1], "--write" in sys.argv)
