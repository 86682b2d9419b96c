"""Which of a battery's fields a heading names, in what unit, and how surely."""

import re
from dataclasses import dataclass
from functools import lru_cache

from ..tables.headings import ENERGY, POWER, UNITS, Heading, heading
from .fields import BOTH_WAYS, C_RATE, FIELDS, HOURS, MONEY, POWERS, units_of

STRICT, KNOWN, LOOSE = range(3)  # As in `Field`.

_QUALIFIERS = {
    "rated", "nameplate", "nominal", "installed", "total", "gross", "net", "usable", "useable",
    "storage", "battery", "bess", "cell", "pack", "system", "continuous", "ac", "dc", "el", "e",
    "nom",
}  # fmt: skip
_OF_THE_CONNECTION = {"inverter", "converter", "pcs", "grid", "connection", "active"}
_ANY_RATING = {"max", "maximum", "capacity", "size", "rating", "output", "power", "p"}
_MULTIPLES = {"k": 1e3, "000": 1e3, "thousand": 1e3, "m": 1e6, "million": 1e6, "mio": 1e6}


@dataclass(frozen=True)
class Meaning:
    """A cost may be a `multiple` of what is written, and be `per` a unit of energy or power."""

    field: str
    unit: str
    doubt: int
    qualifiers: frozenset[str]
    multiple: float = 1.0
    per: str = ""


@lru_cache(maxsize=4096)
def meaning_of(text: str) -> Meaning | None:
    title = heading(re.sub(r"[$€£]", " usd ", re.sub(r"\b([kKM])(USD|EUR|GBP)", r"\1 \2", text)))
    words = [word for word in title.words if word not in ("in", "of", "the")]
    if title.has("(efficiency|eff|eta) in$"):
        words.append("in")
    if title.has("usd|eur|gbp|chf|aud|cad|cost|price|capex|kosten|preis|cout|costo|replacement"):
        return _cost(title, words)
    if found := next(filter(None, (_as_field(field, words, KNOWN) for field in FIELDS)), None):
        return found
    # The unit says what it is: Rated MWh, or Capacity (MW).
    unit = title.unit(ENERGY, POWER)
    rest = set(words) - {unit} - _ANY_RATING
    if unit and rest <= _QUALIFIERS | _OF_THE_CONNECTION:
        field = "capacity_kwh" if UNITS[unit][0] == ENERGY else BOTH_WAYS
        return Meaning(field, unit, LOOSE if rest & _OF_THE_CONNECTION else KNOWN, frozenset(rest))
    return next(filter(None, (_as_field(field, words, LOOSE) for field in FIELDS)), None)


def is_heading(cell: str) -> bool:
    return meaning_of(cell) is not None


def _as_field(field: str, words: list[str], doubt: int) -> Meaning | None:
    pattern = FIELDS[field].known if doubt == KNOWN else FIELDS[field].loose
    units = [word for word in words if word in units_of(field)]
    if not pattern or (len(set(units)) > 1 and field != HOURS):
        return None
    unit = units[-1] if units else ""
    if unit != C_RATE or field not in POWERS:
        doubt = STRICT if _is_strict(field, [w for w in words if w not in units]) else doubt
    is_rating = field in ("capacity_kwh", *POWERS, HOURS)
    idle = set() if field == "name" else _QUALIFIERS | ({"max", "maximum"} if is_rating else set())
    named = [word for word in words if word not in idle]
    for kept in ([word for word in named if word not in units], named):
        phrase = " ".join(kept)
        is_run_together = re.fullmatch(pattern.replace(" ", ""), phrase.removeprefix("max"))
        if doubt == STRICT or re.fullmatch(pattern, phrase) or is_run_together:
            if not unit and re.fullmatch(FIELDS[field].loose, phrase):
                doubt = LOOSE
            return Meaning(field, unit, doubt, frozenset(idle & set(words)))
    return None


def _is_strict(field: str, words: list[str]) -> bool:
    return "".join(words) in FIELDS[field].strict.split()


def _cost(title: Heading, words: list[str]) -> Meaning | None:
    field, per = "replacement_cost", title.unit(ENERGY, POWER)
    words = [part for word in words for part in _money_parts(word)]
    multiple = next((_MULTIPLES[word] for word in words if word in _MULTIPLES), 1.0)
    named = [word for word in words if word not in (*MONEY, *_MULTIPLES)]
    idle = {*_QUALIFIERS, per, "per", "unit", "each", "specific"}
    phrase = " ".join(word for word in named if word not in idle)
    if re.fullmatch(FIELDS[field].known, phrase):
        doubt = STRICT if _is_strict(field, named) else KNOWN
    elif re.fullmatch(FIELDS[field].loose, phrase) or (per and phrase in ("", "replacement")):
        doubt = LOOSE
    else:
        return None
    return Meaning(field, "", doubt, frozenset(words), multiple, per)


def _money_parts(word: str) -> list[str]:
    return [word[0], word[1:]] if word[0] in _MULTIPLES and word[1:] in MONEY else [word]
