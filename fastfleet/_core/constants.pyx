"""The core's enumerations and limits, for Python to read."""

from .fleet cimport cell_models, columns
from .kernels.vector cimport RELU, SIGMOID, SILU
from .wear cimport cell
from .wear.ledger cimport DEPTH_BINS as C_DEPTH_BINS
from .wear.rewards cimport RewardKind, proxy_at_depth
from .wear.stress cimport CurveKind
from .wear.xu cimport soc_stress_exponent

XU = CurveKind.XU
POWER = CurveKind.POWER
EXPONENTIAL = CurveKind.EXPONENTIAL
DATA_SHEET = CurveKind.DATA_SHEET

REWARDS = {
    "proxy": RewardKind.PROXY,
    "proxy-literal": RewardKind.PROXY_LITERAL,
    "exact": RewardKind.EXACT,
}
ACTIVATIONS = {"silu": SILU, "relu": RELU, "sigmoid": SIGMOID}
PROXY_AT_REST = proxy_at_depth(0)
PROXY_AT_FULL_DEPTH = proxy_at_depth(1)

XU_SOC_SLOPE = soc_stress_exponent(1.5)

DEPTH_BINS = C_DEPTH_BINS
WIDEST = columns.WIDEST
LOSS_UNIT = cell.LOSS_UNIT

CELL_TERMS = cell.CELL_TERMS
LEVELS_A_KELVIN = cell_models.LEVELS_A_KELVIN
OCTAVES = cell.OCTAVES
PIECE_BITS = cell.PIECE_BITS
CALENDAR_STEPS = cell.CALENDAR_STEPS
DEPTH_STEPS = cell.DEPTH_STEPS
MEAN_STEPS = cell.MEAN_STEPS
LOAD_STEPS = cell.LOAD_STEPS
