"""What a logged state of charge does to a battery."""

from typing import Any

import numpy as np

from .._checks import real_number, whole_number
from ..cycles import count_cycles
from ..life import life_years, soc_factor
from ..signals.soc_log import SocLog
from ..stress import StressCurve

MAX_BINS = 1000


def assess_log(log: SocLog, curve: StressCurve, celsius: float, bins: int) -> dict[str, Any]:
    real_number(celsius, "temperature_c", -60, 100)
    cycles = count_cycles(log.soc)
    found = cycles.histogram(bin_size=1 / whole_number(bins, "bins", 1, MAX_BINS))[0][:bins]
    damage = cycles.counts * curve(cycles.ranges)
    cycled = float(damage @ soc_factor(cycles.means)) / curve.end_of_life
    return {
        "samples": len(log.soc),
        "span_seconds": log.seconds,
        "mean_soc": log.mean_soc,
        "cycles": float(cycles.counts.sum()),
        "equivalent_full_cycles": float(cycles.counts @ cycles.ranges),
        "damage": float(damage.sum()),
        "life_used": float(damage.sum()) / curve.end_of_life,
        "life_years": log.seconds and float(life_years(cycled, log.mean_soc, celsius, log.seconds)),
        "histogram": {
            "counts": np.pad(found, (0, bins - len(found))).tolist(),
            "edges": (np.arange(bins + 1) / bins).tolist(),
        },
        "notes": list(log.notes),
    }
