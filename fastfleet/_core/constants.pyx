"""The core's enumerations and limits, for Python to read."""

from .battery cimport DEPTH_BINS as C_DEPTH_BINS, LOSS_UNIT as C_LOSS_UNIT
from .rewards cimport RewardKind, proxy_at_depth
from .stress cimport CurveKind

XU = CurveKind.XU
POWER = CurveKind.POWER
EXPONENTIAL = CurveKind.EXPONENTIAL
DATA_SHEET = CurveKind.DATA_SHEET

REWARDS = {
    "proxy": RewardKind.PROXY,
    "proxy-literal": RewardKind.PROXY_LITERAL,
    "exact": RewardKind.EXACT,
}
PROXY_AT_REST = proxy_at_depth(0)
PROXY_AT_FULL_DEPTH = proxy_at_depth(1)

DEPTH_BINS = C_DEPTH_BINS
LOSS_UNIT = C_LOSS_UNIT
