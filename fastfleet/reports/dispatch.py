"""A recorded run as a table: what each battery did at each step."""

import numpy as np
import pandas as pd

from ..studies.comparison import Outcome
from ..studies.job import Job


def dispatch_table(job: Job, outcome: Outcome) -> pd.DataFrame:
    """Positive charges. Each SoC is that at the end of its step. What is served includes the
    basepoint, and the request does not."""
    result, case, plan, signal = outcome.result, job.case, job.plan, outcome.requests
    assert signal is not None
    assert result.moves is not None and result.soc is not None and outcome.basepoints is not None
    flows = np.column_stack([signal, result.moves.sum(axis=1), result.moves])
    flow_names = ["request", "served", *(f"{name} charge" for name in case.names)]
    soc_names = [f"{name} soc" for name in case.names]
    steps = np.arange(len(signal))
    if plan is None:
        return pd.DataFrame(
            np.column_stack([steps, flows, result.soc[1:]]),
            columns=["step", *flow_names, *soc_names],
        )
    kw = plan.quantum_kwh * 3600 / plan.step_seconds
    columns = ["seconds", *(f"{n}_kw" for n in flow_names), *(f"{n}_kwh" for n in soc_names)]
    numbers = [steps * plan.step_seconds, flows * kw, result.soc[1:] * plan.quantum_kwh]
    # Last, so that the other columns stay where readers of this file find them.
    table = np.column_stack([*numbers, outcome.basepoints * kw])
    frame = pd.DataFrame(np.round(table, 9), columns=[*columns, "basepoint_kw"])
    if (timetable := plan.fleet.plant.timetable) and timetable.offer_varies:
        frame["offer_kw"] = np.round(plan.offer_kw * timetable.offers(0, len(signal)), 6)
    return frame
