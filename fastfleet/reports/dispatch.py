"""A recorded run as a table: what each battery did at each step."""

import numpy as np
import pandas as pd

from .._checks import Integers
from ..result import Result
from ..studies.case import Case


def dispatch_table(case: Case, signal: Integers, result: Result) -> pd.DataFrame:
    """Positive charges. Each SoC is that at the end of its step."""
    assert result.moves is not None and result.soc is not None
    plan = case.plan
    flows = np.column_stack([signal, result.moves.sum(axis=1), result.moves])
    flow_names = ["request", "served", *(f"{name} charge" for name in case.names)]
    soc_names = [f"{name} soc" for name in case.names]
    steps = np.arange(len(signal))
    if plan is None:
        return pd.DataFrame(
            np.column_stack([steps, flows, result.soc[1:]]),
            columns=["step", *flow_names, *soc_names],
        )
    kw = flows * (plan.quantum_kwh * 3600 / plan.step_seconds)
    columns = ["seconds", *(f"{n}_kw" for n in flow_names), *(f"{n}_kwh" for n in soc_names)]
    numbers = np.column_stack([steps * plan.step_seconds, kw, result.soc[1:] * plan.quantum_kwh])
    return pd.DataFrame(np.round(numbers, 9), columns=columns)
