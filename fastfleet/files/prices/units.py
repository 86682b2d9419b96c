"""From a price in its heading's unit to money for a MW and an hour."""

import re
from typing import Any

import numpy as np

from ..._support.checks import Reals
from ..logs.log import Log
from ..tables import cells
from ..tables.headings import ENERGY, POWER, TIME, UNITS, Heading, heading
from ..tables.times import HOUR

MONEY = r"usd|euros?|eur|gbp|chf|aud|cad|nzd|dkk|sek|nok|pln|czk|huf|kr"
_SIZE = "[kmg]wh?"
_HUNDREDTH = (
    r"(euro?)?cents?|centimes?|cent[aei]\w+os|centesimi|pence|penny|øre|oere|rappen|pais[ae]"
)
_SHORT_HUNDREDTH = "c|ct|cts|p|ore|rp|gr|snt"  # These may be other words too.
_HOURS = {word: size / HOUR for word, (dimension, size) in UNITS.items() if dimension == TIME} | {
    word: hours
    for words, hours in [
        ("qh quarterhour viertelstunde", 0.25), ("hh halfhour", 0.5), ("std uur heure hora", 1),
        ("tag jour dag dia", 24), ("week wk woche semaine", 168), ("month mo monat mois", 730),
        ("year yr y a annum jahr an", 8760),
    ]
    for word in words.split()
}  # fmt: skip
_PERIOD = re.compile(
    rf"\b(?:per|pro|par|{_SIZE})(?: and| und)? (?:(\d+(?: 2?5)?) )?({'|'.join(_HOURS)})\b(?! ahead)"
)
_OWN_PERIOD = "isp|mtu|ptu|sp|period|interval|block|product|efa"


def by_the_hour(log: Log, prices: Reals, seconds: Any) -> Reals:
    """Each price holds for its `seconds`. A note gives the factor, unless it is plainly 1."""
    text, title = _unit_text(log)
    dimension, kilowatts = UNITS.get(title.unit(POWER, ENERGY), ("", 1e3))
    factor, hours, doubt = 1e3 / kilowatts * _money(title), np.asarray(seconds) / HOUR, ""
    period = _PERIOD.search(re.sub("(half|quarter) hour", r"\1hour", " ".join(title.words)))
    if dimension == ENERGY:
        pass
    elif period:
        factor /= float((period[1] or "1").replace(" ", ".")) * _HOURS[period[2]]
    elif title.has(f"per (settlement )?({_OWN_PERIOD})"):
        factor = factor / hours
    elif title.has(r"hourly|(?<!\d )(h|hr|hour)") or np.median(hours) == 1:
        pass
    # A few long rows may only have left out repeats.
    elif np.quantile(hours, 0.1) > 1 and (dimension == POWER or title.has("block")):
        factor = factor / hours
        doubt = ". It is taken as for a whole block: if not, head it per MWh"
    else:
        doubt = ". It is taken as for each hour: if not, head it per block"
    if (usual := float(np.median(factor))) != 1 or doubt:
        mostly = " as a rule" if np.ptp(factor) else ""
        log.note(f"{text} is multiplied by {usual:.6g}{mostly}, to be for a MW and an hour{doubt}")
    return prices * factor


def _unit_text(log: Log) -> tuple[str, Heading]:
    """The heading. If that lacks a unit, with one from a column of units or a row above."""
    table, own = log.table, f"{log.label} {log.title}".strip()
    column = table.names.index(log.title) if log.title in table.names else len(table.names)
    # A merged cell is written once, at its left.
    above = [next(filter(None, row[column::-1]), "") for row in reversed(table.above)]
    beside = [
        str(table.frame[k].iloc[0])
        for k in table.headed("units?|uom|einheit|enhet", cells.TEXT)
        if table.frame[k].nunique() == 1
    ]
    if not _words(own).has(_SIZE):
        others = (t for t in beside + above if _words(t).has(f"(per|pro|{MONEY}) {_SIZE}"))
        own = f"{own} ({other})" if (other := next(others, "")) else own
    return own, _words(own)


def _words(text: str) -> Heading:
    """With words for the signs in a unit."""
    for sign, word in [
        (r"(?i:\bct?[€$])|¢|GBp|USc|\bc(?=EUR|USD)", " cents "),
        (r"\bk(?=EUR|USD|GBP)", "k "),
        (r"[$€£]", " usd "),
        (r"(?i)(?<=[kmg])wh(r|our)s?", "Wh"),
        ("/", " per "),
    ]:
        text = re.sub(sign, word, text)
    return heading(text)


def _money(title: Heading) -> float:
    """The size of its money."""
    end = "" if title.has(MONEY) else "|$"
    if title.has(_HUNDREDTH) or title.has(f"({_SHORT_HUNDREDTH})(( per| pro)? {_SIZE}{end})"):
        return 0.01
    return 1e3 if title.has(f"k ({MONEY})") else 1
