"""A plan of offers and trades, made elsewhere."""

from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from .._support.checks import Reals, numeric_array, real_number, shown
from .moments import DAY, Clock, as_moment, as_text, kind_of

_LARGEST = 1e15
COLUMNS = ("offer_kw", "up_kw", "down_kw", "basepoint_kw", "energy_price")


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """An offer and a trade for each period. Each column has a value a period, or one for all.

    Parameters
    ----------
    time : list of str, time or datetime
        When each period starts, in order. Times of day repeat daily. Of dated periods, the last is
        as long as the others if those are all alike, and otherwise lasts until midnight.
    offer_kw : array_like, optional
        The kW that the full signal asks for, both ways. Default: the plan's offer.
    up_kw : array_like, optional
        The same for discharging, in place of `offer_kw`.
    down_kw : array_like, optional
        The same for charging. It goes with `up_kw`.
    basepoint_kw : array_like, optional
        The kW that are traded, beside the signal. Positive charges, and so buys. Default: 0.
    energy_price : array_like, optional
        The price of a traded MWh. Without it, trades are made but not settled.
    origins : tuple of str, default ()
        Where each period was written, for errors.
    notes : tuple of str, default ()
        How it was read.

    Examples
    --------
    >>> import fastfleet as ff
    >>> schedule = ff.Schedule(
    ...     ["00:00", "01:00"], offer_kw=300, basepoint_kw=[200, -200], energy_price=[20, 90]
    ... )
    >>> plan = ff.PhysicalFleet([ff.Battery("plant", 2000, 1000)]).quantize(60, schedule=schedule)
    >>> round(plan.assess([0] * 120, "balance").trading_revenue_per_year / 8766)  # An hour's.
    7
    """

    time: Any
    offer_kw: Any = None
    up_kw: Any = None
    down_kw: Any = None
    basepoint_kw: Any = None
    energy_price: Any = None
    _: KW_ONLY
    origins: tuple[str, ...] = field(default=())
    notes: tuple[str, ...] = field(default=())

    def __post_init__(self) -> None:
        if isinstance(self.time, str) or not hasattr(self.time, "__len__") or not len(self.time):
            raise ValueError(f"time must be a list of at least one time, not {shown(self.time)}")
        times: list[Any] = [as_moment(each, "time") for each in self.time]
        vars(self)["time"] = tuple(times)
        for k, (before, this) in enumerate(pairwise(times), 1):
            if kind_of(this) != kind_of(before):
                raise self.error(k, f"it is {kind_of(this)}, after {kind_of(before)}")
            if this <= before:
                raise self.error(k, f"{as_text(this)} does not come after {as_text(before)}")
        for name in COLUMNS:
            if getattr(self, name) is not None:
                vars(self)[name] = self._column(name)
        if (self.up_kw is None) != (self.down_kw is None):
            raise ValueError("a schedule needs both up_kw and down_kw, or neither")
        if self.offer_kw is not None and self.up_kw is not None:
            raise ValueError("a schedule has offer_kw, or up_kw and down_kw, but not both")
        if self.offers is None and self.basepoint_kw is None:
            raise ValueError("a schedule needs offer_kw, or up_kw and down_kw, or basepoint_kw")

    def __repr__(self) -> str:
        return f"<schedule of {len(self.time):,} periods from {as_text(self.time[0])}>"

    _UNLISTED = ("offers", "is_dated", "error", "seconds")

    @property
    def offers(self) -> Reals | None:
        """Rows for discharging and for charging."""
        rows = [self.offer_kw] * 2 if self.up_kw is None else [self.up_kw, self.down_kw]
        return None if rows[0] is None else np.array(rows)

    @property
    def is_dated(self) -> bool:
        return isinstance(self.time[0], datetime)

    def error(self, row: int, problem: str) -> ValueError:
        place = f"the schedule at {as_text(self.time[row])}"
        return ValueError(f"{self.origins[row] if self.origins else place}: {problem}")

    def seconds(self, clock: Clock) -> Reals:
        """When each period starts, and then when the last one ends."""
        starts = np.array([clock.seconds(moment) for moment in self.time])
        if not self.is_dated:
            return np.append(starts, starts[0] + DAY)
        lengths = np.diff(starts)
        if len(lengths) and np.ptp(lengths) < 1e-3:
            return np.append(starts, starts[-1] + lengths[0])
        return np.append(starts, starts[-1] + DAY - clock.seconds(self.time[-1].time()))

    def _column(self, name: str) -> Reals:
        values = np.array(numeric_array(getattr(self, name), name), np.float64)
        if values.shape not in ((), (len(self.time),)):
            raise ValueError(f"{name} needs one value, or one for each of {len(self.time)} times")
        values = np.broadcast_to(values, len(self.time))
        least = -_LARGEST if name in ("basepoint_kw", "energy_price") else 0
        for row in np.flatnonzero(~((least <= values) & (values <= _LARGEST)))[:1]:
            try:
                real_number(values[row], name, least, _LARGEST)
            except ValueError as error:
                raise self.error(row, str(error)) from None
        return values
