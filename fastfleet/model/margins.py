"""When a policy counts as serving enough: against `balance`, and by a market's rules."""

from typing import NamedTuple


class Margin(NamedTuple):
    """How much more of the request may go unserved."""

    aim: float  # What a search allows itself, to leave room on signal that it has not seen.
    limit: float  # What still counts as equal service.


BY_WEAR = Margin(0.0005, 0.002)
# Cost includes losses, and a full fleet that loses less must refuse more.
BY_COST = Margin(0.0015, 0.005)

# Where a market sets none.
RESERVE_MINUTES, MAX_UNSERVED = 15.0, 0.005


class Rules(NamedTuple):
    """What fastfleet's own choices must keep, where a fleet sells its service."""

    reserve: float  # The quanta to hold each way, at the full offer.
    max_unserved: float  # A share of the request.
