"""Gymnasium environments. Importing this module registers `fastfleet/Regulation-v0`."""

try:
    import gymnasium
except ImportError:
    raise ImportError("fastfleet.gym needs Gymnasium: pip install 'fastfleet[gym]'") from None

from .envs.v0 import RegulationEnv, RegulationVectorEnv

__all__ = ["RegulationEnv", "RegulationVectorEnv"]

gymnasium.register(
    "fastfleet/Regulation-v0",
    entry_point="fastfleet.gym:RegulationEnv",
    vector_entry_point="fastfleet.gym:RegulationVectorEnv",
)
