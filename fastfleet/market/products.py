"""What each product asks of a seller. docs/reference/market.md gives the sources."""

from typing import NamedTuple

from ..model.margins import RESERVE_MINUTES

Curve = tuple[tuple[float, float], ...]


class Product(NamedTuple):
    """`curve` has knots of Hz off nominal and share of the offer, and asks for nothing up to the
    first. `free_power` is the share of the offer that must be left beside it, to recharge with.
    A basepoint holds for `period_minutes`, and is booked `lead_minutes` ahead."""

    name: str
    curve: Curve
    reserve_minutes: float
    free_power: float
    period_minutes: float
    lead_minutes: float = 0
    score_rule: str = "fcr"
    paid_while_short: bool = True

    @property
    def recharge_minutes(self) -> float:
        """Basepoints have no lead here. With this period, they mend an imbalance after the same
        mean time as the product's do, and leave it alone for the same longest time."""
        return self.period_minutes + self.lead_minutes

    def paid_share(self, breach_fraction: float) -> float:
        """Of the revenue of a run that is short of its reserve so often."""
        return 1.0 if self.paid_while_short else 1 - breach_fraction


_TABLE = (
    Product("pjm", (), RESERVE_MINUTES, 0, 0, score_rule="pjm"),
    Product("fcr", ((0.01, 0.05), (0.2, 1)), 15, 0.25, 15, 15),
    Product("fcr-n", ((0, 0), (0.1, 1)), 60, 0.34, 5),
    Product("fcr-d", ((0.1, 0), (0.5, 1)), 20, 0.20, 5),
    Product("dc", ((0.015, 0), (0.2, 0.05), (0.5, 1)), 15, 0.10, 30, 60, paid_while_short=False),
    Product("dm", ((0.015, 0), (0.1, 0.05), (0.2, 1)), 30, 0.20, 30, 60, paid_while_short=False),
    Product("dr", ((0.015, 0), (0.2, 1)), 60, 0.40, 30, 60, paid_while_short=False),
)
PRODUCTS = {product.name: product for product in _TABLE}
