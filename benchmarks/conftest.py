"""Benchmarks need no shared files. Ratios are taken within one run, and listed at its end."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import fastfleet as ff

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # For the plain reference.
_FIGURES = []


@pytest.fixture(scope="session")
def regd():
    """Two weeks of the built-in signal, in [-1, 1]."""
    return ff.MarkovSignal.builtin("regd", 10_000).sample(120_960) / 10_000


@pytest.fixture
def race():
    """Runs jobs in turns, so that they meet the same noise, and gives each one's best seconds."""

    def race(*jobs, rounds=5):
        seconds = np.zeros((rounds, len(jobs)))
        for row in seconds:
            for k, job in enumerate(jobs):
                start = time.perf_counter()
                job()
                row[k] = time.perf_counter() - start
        return seconds.min(axis=0)

    return race


@pytest.fixture
def figure():
    """Lists a figure beside its target. A miss shows there, and fails nothing: clocks are noisy."""

    def figure(name, value, *, least=None, most=None):
        target = "" if least is None else f"at least {least:g}"
        target = target if most is None else f"at most {most:g}"
        missed = (least is not None and value < least) or (most is not None and value > most)
        _FIGURES.append(f"{name:<68}{value:>9.2f}  {target}{'  MISSED' * int(missed)}")

    return figure


@pytest.fixture
def peak_megabytes():
    """The peak resident memory of a fresh interpreter that runs some code (Linux)."""

    def peak(code):
        report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        script = f"import numpy as np, fastfleet as ff\n{code}\n{report}"
        return int(subprocess.check_output([sys.executable, "-c", script])) * 1024 / 1e6

    if sys.platform != "linux":
        pytest.skip("memory is read from /proc")
    return peak


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for line in _FIGURES:
        terminalreporter.line(line)
