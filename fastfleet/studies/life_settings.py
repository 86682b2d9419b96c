"""How long a life is run, how closely, and how its money is discounted."""

from dataclasses import dataclass
from typing import Any

from .._support.settings import Setting, Settings


@dataclass(frozen=True)
class LifeSettings(Settings):
    """A field here is a keyword of `life`, a flag of that command, and a study's axis."""

    years: float = Setting(
        "How many years to run.",
        default=15.0, within=(0.001, 100), keyed=False, words="{:g} years".format,
    ).field()  # fmt: skip
    discount_rate: float = Setting(
        "A share a year, for the net present value.",
        default=0.07, within=(0, 0.99), hint="a share such as 0.07", needs="years", keyed=False,
    ).field()  # fmt: skip
    stride_weeks: int = Setting(
        "Run one week in this many, and carry the others forward; 1 runs every step.",
        default=1, kind=int, within=(1, 52), needs="years", words="{}-week strides".format,
    ).field()  # fmt: skip

    def key(self) -> list[Any]:
        return [self.years, self.discount_rate, *super().key()]
