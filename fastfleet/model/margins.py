"""When a policy counts as serving as much as `balance`. All are shares of the request."""

from typing import NamedTuple


class Margin(NamedTuple):
    """How much more may go unserved."""

    aim: float  # What a search allows itself, to leave room on signal that it has not seen.
    limit: float  # What still counts as equal service.


BY_WEAR = Margin(0.0005, 0.002)
# Cost includes losses, and a full fleet that loses less must refuse more.
BY_COST = Margin(0.0015, 0.005)
