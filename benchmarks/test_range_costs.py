"""What the range over sibling models adds to a run of `compare`, with no learner to train."""

import pytest

import fastfleet as ff
from fastfleet.studies import comparison
from fastfleet.studies.case import Case
from fastfleet.studies.job import Job
from fastfleet.studies.source import open_source
from fastfleet.workflows.compare import compare
from fastfleet.workflows.messages import Messages


@pytest.mark.parametrize("count", [4, 1000])
def test_the_range(count, regd, race, figure, monkeypatch):
    source, run = open_source(ff.Trace(regd, 10), 10), comparison.run
    case = Case.physical("", ff.PhysicalFleet.random(count), source, {"recharge_minutes": 60})

    def job(siblings):
        monkeypatch.setattr(comparison, "run", lambda j, **k: run(j, **k | {"siblings": siblings}))
        compare(Job(source, case), ["balance", "marginal"], {}, None, False, Messages())

    plain, judged = race(lambda: job(False), lambda: job(True), rounds=3)
    figure(f"compare of {count:,} with the range, against without", judged / plain, most=1.2)
