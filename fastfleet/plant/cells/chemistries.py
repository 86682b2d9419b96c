"""The built-in ageing models, and their names.

But for `lmo`, the constants are those of SimSES 2.1.1 and BLAST-Lite 1.1.1, which cite the papers.
"""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..._support.checks import Reals, one_of
from ...model.stress import StressCurve
from .chemistry import DAY_SECONDS, Chemistry, xu_chemistry

LMO = xu_chemistry(StressCurve.named("xu"))


def _lfp_calendar(soc: Reals, kelvin: Reals) -> Reals:
    heat = np.exp(-17126 / 8.3144598 * (1 / kelvin - 1 / 298.15))
    return 1.2571e-5 * np.sqrt(DAY_SECONDS) * heat * (2.8575 * _cube(soc - 0.5) + 0.60225)


def _lfp_cycle(depth: Reals, mean_soc: Reals, c_rate: Reals, kelvin: Reals) -> Reals:
    return 0.01 * (0.0630 * c_rate + 0.0971) * (4.0253 * _cube(depth - 0.6) + 1.0923)


LFP = Chemistry(
    "lfp",
    _lfp_calendar,
    _lfp_cycle,
    source="Sony/Murata 3 Ah. Naumann et al., J. Energy Storage 2018 and J. Power Sources 2020",
    cycled_celsius=(20, 40),
    stored_celsius=(0, 60),
    most_charge_c=1,
    most_discharge_c=2,
    least_depth=0.8,
    fades_half_full=True,
)

_NMC_SOCS = np.array([0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100]) / 100
_NMC_VOLTS = (
    np.array([3331, 3420, 3491, 3581, 3627, 3655, 3697, 3775, 3869, 3965, 4073, 4162]) / 1e3
)


def _nmc_calendar(soc: Reals, kelvin: Reals) -> Reals:
    return (7.543 * np.interp(soc, _NMC_SOCS, _NMC_VOLTS) - 23.75) * 1e6 * np.exp(-6976 / kelvin)


def _nmc_cycle(depth: Reals, mean_soc: Reals, c_rate: Reals, kelvin: Reals) -> Reals:
    half = np.maximum(depth, 1e-6) / 2  # Any narrower, and the difference would lose its digits.
    squares = _nmc_squared_volts(mean_soc + half) - _nmc_squared_volts(mean_soc - half)
    volts = np.sqrt(squares / (2 * half))
    return np.sqrt(4.3) * (7.348e-3 * (volts - 3.667) ** 2 + 7.6e-4 + 4.081e-3 * depth)


def _nmc_squared_volts(soc: Reals) -> Reals:
    """The integral of the squared voltage from empty to `soc`."""

    def area(width: Reals, left: Reals, right: Reals) -> Reals:
        return width * (left * left + left * right + right * right) / 3

    whole = np.append(0, np.cumsum(area(np.diff(_NMC_SOCS), _NMC_VOLTS[:-1], _NMC_VOLTS[1:])))
    k = np.searchsorted(_NMC_SOCS[1:], soc)
    return whole[k] + area(soc - _NMC_SOCS[k], _NMC_VOLTS[k], np.interp(soc, _NMC_SOCS, _NMC_VOLTS))


NMC = Chemistry(
    "nmc",
    _nmc_calendar,
    _nmc_cycle,
    calendar_exponent=0.75,
    source="Sanyo UR18650E. Schmalstieg et al., J. Power Sources 257, 2014",
    cycled_celsius=(35, 35),
    stored_celsius=(35, 50),
    most_charge_c=1,
    most_discharge_c=1,
    least_depth=0.05,
)


def _anode_volts(soc: Reals) -> Reals:
    x = 0.0085 + 0.7715 * soc
    volts = 0.6379 + 0.5416 * np.exp(-305.5309 * x) - 0.044 * np.tanh((x - 0.1958) / 0.1088)
    volts -= 0.1978 * np.tanh((x - 1.0571) / 0.0854) + 0.6875 * np.tanh((x + 0.0117) / 0.0529)
    return volts - 0.0175 * np.tanh((x - 0.5692) / 0.0875)


def _large_lfp_calendar(soc: Reals, kelvin: Reals) -> Reals:
    return 8.37e4 * np.exp(-(5210 + 3560 * _anode_volts(soc)) / kelvin)


def _large_lfp_cycle(depth: Reals, mean_soc: Reals, c_rate: Reals, kelvin: Reals) -> Reals:
    return (4.38e-8 + 1.55e-8 * depth + 1.68e-7 * c_rate) * np.exp(2190 / kelvin)


LARGE_LFP = Chemistry(
    "lfp-250ah",
    _large_lfp_calendar,
    _large_lfp_cycle,
    calendar_exponent=0.526,
    cycle_exponent=0.828,
    source="A 250 Ah prismatic cell. Gasper et al. 2023, doi 10.1016/j.est.2023.109042",
    cycled_celsius=(10, 45),
    most_charge_c=0.65,
    most_discharge_c=1,
    least_depth=0.8,
    most_cold_charge_c=0.16,
    fades_half_full=True,
)


def _anode_stress(soc: Reals, kelvin: Reals) -> Reals:
    return np.cbrt(_anode_volts(soc) / 0.123) / _cube(kelvin / 308.15)


def _large_nmc_calendar(soc: Reals, kelvin: Reals) -> Reals:
    anode = np.cbrt(_anode_volts(soc) / 0.123)  # Run keys hold the last bits of this order.
    return 36.2 / 1e4**0.708 * np.exp(-4.4 * anode / _cube(kelvin / 308.15))


def _large_nmc_cycle(depth: Reals, mean_soc: Reals, c_rate: Reals, kelvin: Reals) -> Reals:
    return 0.844 / 1e5**0.467 * (depth * depth * _cube(kelvin / 308.15) * np.sqrt(c_rate)) ** 0.458


LARGE_NMC = Chemistry(
    "nmc-50ah",
    _large_nmc_calendar,
    _large_nmc_cycle,
    calendar_exponent=0.708,
    cycle_exponent=0.467,
    source="A 50 Ah cell. Gasper et al. 2023, doi 10.1016/j.est.2023.109042",
    cycled_celsius=(10, 45),
    most_charge_c=1.75,
    most_discharge_c=1.75,
    least_depth=0.8,
    most_cold_charge_c=0.3,
)


def _b2_calendar(soc: Reals, kelvin: Reals) -> Reals:
    return 12 / 1e4**0.584 * np.exp(-3.91 * _anode_stress(soc, kelvin))


def _b2_cycle(depth: Reals, mean_soc: Reals, c_rate: Reals, kelvin: Reals) -> Reals:
    heat = kelvin / 308.15
    x = depth * np.sqrt(np.minimum(c_rate, 1.75))  # Past its tests, the fit runs wild.
    rise = np.exp((13.7 * x / heat - 35.7) * x / (heat * heat))
    return 2.2e9 / 1e4**0.907 * (x / _cube(heat)) ** 11.9 * rise


NMC_B2 = replace(
    LARGE_NMC,
    name="nmc-50ah-b2",
    calendar=_b2_calendar,
    cycle=_b2_cycle,
    calendar_exponent=0.584,
    cycle_exponent=0.907,
    source="A second 50 Ah cell. Gasper et al. 2023, doi 10.1016/j.est.2023.109042",
    most_cold_charge_c=None,
)


def _nmc_75_calendar(soc: Reals, kelvin: Reals) -> Reals:
    return 8.71e-7 / 1e3**0.578 * np.exp(10 / _anode_stress(soc, kelvin))


def _nmc_75_cycle(depth: Reals, mean_soc: Reals, c_rate: Reals, kelvin: Reals) -> Reals:
    heat, rate = kelvin / 308.15, np.minimum(c_rate, 2)  # As above.
    loss = 0.0267 + 1.64 * _cube(heat) * np.sqrt(depth) + 0.011 * np.exp(rate**2 / np.sqrt(heat))
    return np.abs(loss - 0.44 * np.exp(heat * heat * np.sqrt(depth * rate))) / 1e4**1.11


NMC_75 = Chemistry(
    "nmc-75ah",
    _nmc_75_calendar,
    _nmc_75_cycle,
    calendar_exponent=0.578,
    cycle_exponent=1.11,
    source="A 75 Ah cell. Gasper et al. 2023, doi 10.1016/j.est.2023.109042",
    cycled_celsius=(10, 45),
    most_charge_c=2,
    most_discharge_c=2,
    least_depth=0.8,
)


def _nca_calendar(soc: Reals, kelvin: Reals) -> Reals:
    return 75.4 * np.exp((353 * soc - 3340) / kelvin)


def _nca_cycle(depth: Reals, mean_soc: Reals, c_rate: Reals, kelvin: Reals) -> Reals:
    return 2 * (1.86e-6 + 4.74e-11 * c_rate + 1.77e-4 * depth)


NCA = Chemistry(
    "nca",
    _nca_calendar,
    _nca_cycle,
    calendar_exponent=0.512,
    cycle_exponent=0.699,
    source="Panasonic 18650B. Keil et al., doi 10.1149/2.0411609jes, and Preger et al., doi "
    "10.1149/1945-7111/abae37",
    cycled_celsius=(15, 35),
    most_charge_c=0.5,
    most_discharge_c=2,
    least_depth=0.8,
)


def _lto_calendar(soc: Reals, kelvin: Reals) -> Reals:
    """The source's cells gain capacity on the shelf. No plan should count on that."""
    return np.zeros_like(soc)


def _lto_cycle(depth: Reals, mean_soc: Reals, c_rate: Reals, kelvin: Reals) -> Reals:
    return (1.29 + 7.83e-5 * c_rate + 4.02 * _cube(depth)) * np.exp(-8.33 * 318.15 / kelvin)


LTO = Chemistry(
    "lto",
    _lto_calendar,
    _lto_cycle,
    calendar_exponent=0.473,
    cycle_exponent=0.526,
    source="A 10 Ah cell. The data of Bank et al., J. Power Sources 473, 2020",
    cycled_celsius=(30, 60),
    most_charge_c=10,
    most_discharge_c=10,
)

CHEMISTRIES = {model.name: model for model in (LMO, LFP, NMC, LARGE_LFP, LARGE_NMC, LTO, NCA)}
# Depth and C-rate act together in these more closely than a cell's tables can hold.
ONLY_JUDGES = {model.name: model for model in (NMC_B2, NMC_75)}
_NAMED = CHEMISTRIES | ONLY_JUDGES
# Published cells that an owner's own might be most like.
FAMILIES = ((LFP, LARGE_LFP), (NMC, LARGE_NMC, NMC_B2, NMC_75, NCA))

# What data sheets write for any of them.
UNSPECIFIED = "li-ion"
_GENERIC = re.compile(r"li(?:thium)?ion(?:en)?|batter(?:y|ies)|cells?|graphite")
# Patterns over a name's letters and digits, once the generic words are gone.
_SPELLINGS = {
    "lmo": r"lmo|limn2o4|(?:lithium)?manganese(?:oxide|spinel)?",
    "lfp": r"lfp|lifepo4?|(?:lithium)?(?:iron|ferro)phosphate",
    "nmc": r"(?:li)?(?:nmc|ncm)(?:\d{3})?|linimncoo2|linicomno2"
    r"|(?:lithium)?nickel(?:manganesecobalt|cobaltmanganese)(?:oxide)?",
    "nca": r"(?:li)?nca|linicoalo2|(?:lithium)?nickelcobaltalumini?um(?:oxide)?",
    "lto": r"lto|li4ti5o12|li2tio3|(?:lithium|li)?titanate(?:oxide)?",
}


def _cube(x: Reals) -> Reals:
    return x * x * x  # Many times as fast as a power.


def chemistry_name(given: Any) -> str:
    """A model's name, or UNSPECIFIED, from any usual spelling."""
    name = _spelled(given) if isinstance(given, str) else None
    return name or one_of(given, "chemistry", _NAMED)


@lru_cache(maxsize=256)
def _spelled(text: str) -> str | None:
    from unicodedata import normalize

    letters = re.sub(r"[\W_]", "", normalize("NFKC", text[:200]).lower())
    rest = _GENERIC.sub("", letters)
    if rest in ("", "li", "lithium", "lib"):
        return UNSPECIFIED if letters.startswith("li") else None
    for name in _NAMED:
        family, _, size = name.partition("-")
        if re.fullmatch(f"(?:{_SPELLINGS[family]}){{1,2}}{size.replace('-', '')}", rest):
            return name
    return None


def as_chemistry(given: Any) -> Chemistry | None:
    """None for what names no model."""
    if given is None or isinstance(given, Chemistry):
        return given
    return _NAMED.get(chemistry_name(given))
