"""How a fleet is operated: its offer, its recharging and its prices."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from .._support.checks import MAX_REQUEST
from .._support.settings import ReaderOption, Setting, SettingFile, Settings
from ..market.prices import MAX_PRICE, Prices
from ..market.products import PRODUCTS
from ..market.settlement import MARKET_RULES
from ..model.equipment import Recharging
from ..model.fleet import Fleet
from ..model.margins import MAX_UNSERVED
from ..model.rules import held_at, target_range
from .absences import Absences
from .schedule import Schedule

DEFAULT_OFFER_SHARE = 0.7
DEFAULT_TARGET_SOC = 0.5
# The default target must leave this share of the fleet's window on either side.
_LEAST_ROOM = 0.2

_PRICE_FILE = SettingFile(
    "prices", "A table of such prices over time.", "read_prices", Prices,
    {
        "price_column": ReaderOption("column", str, "Its column, by name or number."),
        "price_series": ReaderOption("series", str, "Its zone or product, if it has several."),
        "mileage_ratio": ReaderOption(
            "mileage_ratio", float, "What multiplies PJM's mileage price. Default: 1."
        ),
    },
)  # fmt: skip
_AWAY_FILE = SettingFile(
    "away", "A table of trips and outages: battery, leaves, returns, leave_soc, used_kwh.",
    "read_absences", Absences,
)  # fmt: skip
_SCHEDULE_FILE = SettingFile(
    "schedule", "A table of periods: time, offer_kw or up_kw and down_kw, basepoint_kw, "
    "energy_price.", "read_schedule", Schedule,
)  # fmt: skip


def _recharging_words(minutes: float) -> str:
    return f"recharging every {minutes:g} min" if minutes else "no recharging"


def _default_target(fleet: Fleet) -> float:
    width = float((fleet.ceiling - fleet.floor).sum())
    if _LEAST_ROOM <= held_at(fleet, DEFAULT_TARGET_SOC) / width <= 1 - _LEAST_ROOM:
        return DEFAULT_TARGET_SOC
    return target_range(fleet, width / 2).least


@dataclass(frozen=True)
class Operation(Settings):
    """A field here is a keyword of `quantize`, `life` and `offer`, a flag, and a study's axis."""

    offer_kw: float | None = Setting(
        "The kW that the full signal asks for.",
        default_text=f"{DEFAULT_OFFER_SHARE:.0%} of the fleet's power",
        above=True, keyed=False, title="offer (kW)", chosen=True,
    ).field()  # fmt: skip
    quantum_kwh: float | None = Setting(
        "The unit of energy, in kWh.",
        default_text="chosen to suit the fleet and the step", within=(1e-12, 1e9), keyed=False,
        title="quantum (kWh)", chosen=True,
    ).field()  # fmt: skip
    recharge_minutes: float | None = Setting(
        "The minutes between the basepoints that steer the charge to its target; 0 is never.",
        default_text="the product's, or else never",
        within=(0, 1e7), zero_is_none=True, keyed=False,
        words=_recharging_words, title="minutes between recharges (0: none)", chosen=True,
    ).field()  # fmt: skip
    target_soc: float | None = Setting(
        "The target of recharging, as a share of the capacity.",
        default_text=f"what the policy has learned, or else {DEFAULT_TARGET_SOC}, or the middle "
        "of a window that leaves little room about that",
        within=(0, 1), needs="recharge_minutes", keyed=False,
        words=lambda _: "", title="target SoC", chosen=True,  # Every label names it anyway.
    ).field()  # fmt: skip
    energy_price: float = Setting("The price of a lost MWh.", default=50.0, within=(0, 1e9)).field()
    price: float | Prices | None = Setting(
        "What a MW offered for an hour earns.", within=(0, MAX_PRICE), file=_PRICE_FILE, keyed=False
    ).field()
    score_rule: str | None = Setting(
        "How the hours are paid: pjm, pjm-old, or fcr, which pays whatever the score.",
        default_text="the product's, or fcr where a priced signal was read as FCR",
        kind=str, choices=MARKET_RULES, keyed=False, words="rule {}".format,
    ).field()  # fmt: skip

    absences: Absences | None = Setting(
        "When batteries are away: a list of `Absence`, or what `read_absences` gives.",
        kind=None, file=_AWAY_FILE, keyed=False,
    ).field()  # fmt: skip
    offer_share: float | None = Setting(
        "Each hour, offer this share of the power that is present throughout it.",
        default_text="a constant offer", within=(0, 1), above=True, keyed=False,
        title="share of the present power that is offered", chosen=True,
    ).field()  # fmt: skip
    schedule: Schedule | None = Setting(
        "An offer and a traded basepoint for each period.", kind=None, file=_SCHEDULE_FILE,
        keyed=False,
    ).field()  # fmt: skip

    product: str | None = Setting(
        f"What is sold: {', '.join(PRODUCTS)}. It sets the curve from frequency, the reserve, the "
        "free power, the recharging and the pay.",
        default_text="pjm", kind=str, choices=PRODUCTS, words=str,
    ).field()  # fmt: skip
    reserve_minutes: float | None = Setting(
        "The minutes of the whole offer that the fleet must hold, and have room for.",
        default_text="the product's", within=(0, 1e4), words="{:g} min of reserve".format,
    ).field()  # fmt: skip
    max_unserved: float | None = Setting(
        "The most of the request that a search may leave unserved.",
        default_text=f"{MAX_UNSERVED}", within=(0, 1), hint="a share such as 0.005",
    ).field()  # fmt: skip

    def __post_init__(self) -> None:
        minutes, product = self.recharge_minutes, PRODUCTS.get(str(self.product))
        usual = product and product.recharge_minutes
        if usual and minutes is None:
            vars(self)["recharge_minutes"] = usual
        given: object = self.absences
        if isinstance(given, Iterable) and not isinstance(given, Absences | str):
            vars(self)["absences"] = Absences(tuple(given))
        super().__post_init__()
        if usual and self.recharge_minutes is None:  # So that a copy does not take the product's.
            vars(self)["recharge_minutes"] = 0.0
        offers = {
            "offer_kw (--offer-kw)": self.offer_kw,
            "offer_share (--offer-share)": self.offer_share,
            "the schedule's offers": self.schedule and self.schedule.offers,
        }
        if len(named := [name for name, value in offers.items() if value is not None]) > 1:
            raise ValueError(f"{named[0]} and {named[1]} both set the offer: give one")

    def offered_kw(self, power_kw: float) -> float:
        """By a fleet of this power. Where the offer varies, it is never more."""
        if self.offer_kw is not None:
            return self.offer_kw
        if self.schedule and (offers := self.schedule.offers) is not None and offers.any():
            return float(offers.max())
        if power_kw == 0:
            raise ValueError("the fleet cannot both charge and discharge: give offer_kw")
        return (self.offer_share or DEFAULT_OFFER_SHARE) * power_kw

    def recharging(
        self, fleet: Fleet, step_seconds: float, spare_quanta: float
    ) -> Recharging | None:
        """For a fleet that has `spare_quanta` a step beyond its offer.

        This decides which target wins: one that is given, then the policy's own, then the default.
        """
        if not self.recharge_minutes:
            return None
        return Recharging(
            max(round(60 * self.recharge_minutes / step_seconds), 1),
            _default_target(fleet) if self.target_soc is None else self.target_soc,
            min(math.floor(spare_quanta + 1e-6), MAX_REQUEST),
            fixed=self.target_soc is not None,
        )
