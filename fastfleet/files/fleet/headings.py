"""Decides which of a fleet file's columns gives which of a battery's fields, and in what unit."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from ..tables import Table, cells
from ..tables.headings import ENERGY, POWER, SHARE, TEMPERATURE, TIME, UNITS, Heading, heading

# Not Battery's fields, but figures that give them.
BOTH_WAYS, HOURS = "power", "duration"
ONE_WAY = ("charge_efficiency", "discharge_efficiency", "one_way_efficiency")
C_RATE = "c"

_CHARGE = "(charge|charging|ch|chg|import|lade)"
_DISCHARGE = "(discharge|discharging|dis|dch|disch|dischg|export|entlade)"
_RATING = "(power|rate|c rate|limit|capacity|rating)"
_EFFICIENCY = "(efficiency|eff|eta|η|wirkungsgrad|rendement|eficiencia)"
_SOC = "(soc|state charge)"
# What is left of each field's headings, without their units and the words that only qualify them.
_NAMES = {
    "name": "((battery|plant|site|project|asset|unit|facility|station|device|system) )?(name|id)"
    "|battery|unit|asset",
    "capacity_kwh": "capacity|energy( capacity| rating| content| size)?|size"
    r"|\w*kapazitat|capacite|capacidad|energi[ae]",
    "charge_kw": f"{_CHARGE}( {_RATING})*|(power|p) {_CHARGE}|ladeleistung",
    "discharge_kw": f"{_DISCHARGE}( {_RATING})*|(power|p) {_DISCHARGE}|entladeleistung",
    BOTH_WAYS: f"power( {_RATING})?|c rate|{_CHARGE} {_DISCHARGE}( {_RATING})?"
    "|(nenn)?leistung|puissance|potencia",
    HOURS: "(discharge )?duration|hours",
    "count": "count|quantity|qty|anzahl|(number|no|num|n) (units|batteries)",
    "efficiency": f"(round ?trip |rt |cycle )?{_EFFICIENCY}( round ?trip| rt)?|rte",
    "charge_efficiency": f"({_CHARGE}|input) {_EFFICIENCY}|{_EFFICIENCY} ({_CHARGE}|c|store|in)",
    "discharge_efficiency": f"({_DISCHARGE}|output) {_EFFICIENCY}"
    f"|{_EFFICIENCY} ({_DISCHARGE}|d|dispatch|out)",
    "one_way_efficiency": f"one ?way {_EFFICIENCY}|{_EFFICIENCY} (one|each) ?way",
    "replacement_cost": "(replacement )?cost|replacement price",
    "initial_soc": f"(initial|init|start|starting) {_SOC}|{_SOC} (initial|init|start)",
    "min_soc": f"(min|minimum|lower) {_SOC}( limit)?|{_SOC} (min|minimum|lower)( limit)?",
    "max_soc": f"(max|maximum|upper) {_SOC}( limit)?|{_SOC} (max|maximum|upper)( limit)?",
    "temperature_c": "(operating |average |mean )?(temperature|temp|temperatur)",
    "stress": "stress|stress curve|curve",
    "chemistry": "chemistry|chem|(zell)?chemie",
    "converter": "converter( model| type| curve)?",
    "age_years": "age|years (service|operation|use)",
}
# Headings that may mean something else: the column counts only if no other gives the field.
_LOOSE_NAMES = {
    "name": "site|plant|project|facility|station|device|system|label|description|location"
    r"|model|anlage|nom|nombre|bezeichnung|standort|\w+ id",
    "replacement_cost": "capex|(capital|investment|purchase) (cost|price)|price"
    "|kosten|preis|cout|costo",
    "chemistry": "technology|type|cathode",
    "converter": "(inverter|pcs)( model| type| curve)?",
}
_QUALIFIERS = {
    "rated", "nameplate", "nominal", "installed", "total", "gross", "net", "usable", "useable",
    "storage", "battery", "bess", "cell", "pack", "system", "continuous", "ac", "dc", "el", "e",
    "nom",
}  # fmt: skip
_OF_THE_CONNECTION = {"inverter", "converter", "pcs", "grid", "connection", "active"}
_MONEY = {"usd", "eur", "gbp", "chf", "aud", "cad", "euro", "dollars", "sek", "nok", "dkk", "nzd"}
_MULTIPLES = {"k": 1e3, "000": 1e3, "thousand": 1e3, "m": 1e6, "million": 1e6, "mio": 1e6}


def _sizes(*dimensions: str) -> dict[str, float]:
    return {word: size for word, (dimension, size) in UNITS.items() if dimension in dimensions}


_POWERS = _sizes(POWER) | {C_RATE: 1.0}
FIELD_UNITS: dict[str, dict[str, float]] = {
    "capacity_kwh": _sizes(ENERGY),
    **dict.fromkeys(["charge_kw", "discharge_kw", BOTH_WAYS], _POWERS),
    HOURS: {word: size / 3600 for word, size in _sizes(TIME).items() if 60 <= size <= 3600},
    **dict.fromkeys(["efficiency", *ONE_WAY, "initial_soc", "min_soc", "max_soc"], _sizes(SHARE)),
    "replacement_cost": dict.fromkeys(_MONEY, 1.0),
    "temperature_c": _sizes(TEMPERATURE) | dict.fromkeys("cfk", 1.0),
    "age_years": dict.fromkeys(["years", "year", "yr", "yrs", "y", "a"], 1.0)
    | {"months": 1 / 12, "days": 1 / 365.25},
}


@dataclass(frozen=True)
class Meaning:
    """A cost may be a `multiple` of what is written, and be `per` a unit of energy or power."""

    field: str
    unit: str = ""
    loose: bool = False
    qualifiers: frozenset[str] = frozenset()
    multiple: float = 1.0
    per: str = ""


@lru_cache(maxsize=4096)
def meaning_of(text: str) -> Meaning | None:
    title = heading(re.sub(r"[$€£]", " usd ", re.sub(r"\b([kKM])(USD|EUR|GBP)", r"\1 \2", text)))
    words = [word for word in title.words if word not in ("in", "of", "the")]
    words += ["in"] * title.has("(efficiency|eff|eta) in$")
    if title.has("usd|eur|gbp|chf|aud|cad|cost|price|capex|kosten|preis|cout|costo|replacement"):
        return _cost(title, words)
    for loose, names in enumerate([_NAMES, _LOOSE_NAMES]):
        for field, pattern in names.items():
            if found := _as_field(field, pattern, words):
                return replace(found, loose=bool(loose))
    # The unit says what it is: Rated MWh, or Capacity (MW).
    unit = title.unit(ENERGY, POWER)
    rest = set(words) - {
        unit,
        "max",
        "maximum",
        "capacity",
        "size",
        "rating",
        "output",
        "power",
        "p",
    }
    if unit and rest <= _QUALIFIERS | _OF_THE_CONNECTION:
        field = "capacity_kwh" if UNITS[unit][0] == ENERGY else BOTH_WAYS
        return Meaning(field, unit, bool(rest & _OF_THE_CONNECTION), frozenset(rest))
    return None


def _as_field(field: str, pattern: str, words: list[str]) -> Meaning | None:
    units = [word for word in words if word in FIELD_UNITS.get(field, ())]
    if len(set(units)) > 1 and field != HOURS:
        return None
    unit = units[-1] if units else ""
    is_rating = field in ("capacity_kwh", "charge_kw", "discharge_kw", BOTH_WAYS, HOURS)
    idle = set() if field == "name" else _QUALIFIERS | ({"max", "maximum"} if is_rating else set())
    named = [word for word in words if word not in idle]
    for kept in ([word for word in named if word not in units], named):
        phrase = " ".join(kept)
        if re.fullmatch(pattern, phrase) or (
            " " not in phrase and re.fullmatch(pattern.replace(" ", ""), phrase.removeprefix("max"))
        ):
            return Meaning(field, unit, qualifiers=frozenset(idle & set(words)))
    return None


def _cost(title: Heading, words: list[str]) -> Meaning | None:
    per = title.unit(ENERGY, POWER)
    words = [part for word in words for part in _money_parts(word)]
    multiple = next((_MULTIPLES[word] for word in words if word in _MULTIPLES), 1.0)
    idle = {*_QUALIFIERS, *_MONEY, *_MULTIPLES, per, "per", "unit", "each", "specific"}
    phrase = " ".join(word for word in words if word not in idle)
    field = "replacement_cost"
    is_plain = re.fullmatch(_NAMES[field].replace(" )", " ?)"), phrase)
    if not (
        is_plain
        or re.fullmatch(_LOOSE_NAMES[field], phrase)
        or (per and phrase in ("", "replacement"))
    ):
        return None
    return Meaning(field, "", not is_plain, frozenset(words), multiple, per)


def _money_parts(word: str) -> list[str]:
    return [word[0], word[1:]] if word[0] in _MULTIPLES and word[1:] in _MONEY else [word]


def is_heading(cell: str) -> bool:
    return meaning_of(cell) is not None


def find_columns(table: Table) -> dict[str, tuple[int, Meaning]]:
    """Each field's column. The others are ignored with a note, unless they look like slips."""
    meanings = {k: meaning for k, name in enumerate(table.names) if (meaning := meaning_of(name))}
    columns: dict[str, tuple[int, Meaning]] = {}
    for k in sorted(meanings, key=lambda k: _rank(table.heading(k), meanings[k])):
        field = meanings[k].field
        if field not in columns:
            columns[field] = k, meanings[k]
        elif field != "name":
            first, taken = columns[field]
            if _rank(table.heading(first), taken) == _rank(table.heading(k), meanings[k]):
                problem = f"a second column gives {field}, after {table.title(first)}: keep one"
                raise table.error(problem, table.heading_line, k)
    _drop_needless(table, columns)
    used = [k for k, _ in columns.values()]
    for k, name in enumerate(table.names):
        if name and k not in used:
            if k not in meanings:
                _refuse_a_slip(table, k, columns)
            table.notes.append(f"ignored the column {name!r}")
    powers = {"charge_kw", BOTH_WAYS} & set(columns)
    present = {
        "name": "name" in columns,
        "capacity_kwh": "capacity_kwh" in columns or (HOURS in columns and powers),
        "charge_kw": powers or (HOURS in columns and "capacity_kwh" in columns),
    }
    if missing := [field for field, is_there in present.items() if not is_there]:
        raise table.error(
            f"missing column {', '.join(missing)} among: {', '.join(table.names)}. "
            f"A fleet needs {', '.join(present)}",
            table.heading_line,
        )
    return columns


def _drop_needless(table: Table, columns: dict[str, tuple[int, Meaning]]) -> None:
    """Columns that would only have stood in for others, and prices that are no numbers."""
    if BOTH_WAYS in columns and "charge_kw" in columns:
        power = columns[BOTH_WAYS][1]
        if power.loose or power.unit == C_RATE:
            del columns[BOTH_WAYS]
    if "capacity_kwh" in columns and {"charge_kw", BOTH_WAYS} & set(columns):
        columns.pop(HOURS, None)
    k, cost = columns.get("replacement_cost", (0, None))
    if cost and cost.loose and table.kind(k) != cells.NUMBER:
        del columns["replacement_cost"]


def _rank(title: Heading, meaning: Meaning) -> tuple[bool, ...]:
    """Of two columns for a field, the lower is taken: the cells' energy, and the grid's power."""
    if meaning.field == "name":
        return meaning.loose, not title.has("name"), title.has("id")
    second = {"usable", "useable", "net", "ac"} if meaning.field == "capacity_kwh" else {"dc"}
    is_derived = bool(meaning.per) or meaning.unit == C_RATE
    return (
        meaning.loose,
        is_derived,
        "total" in meaning.qualifiers,
        bool(second & meaning.qualifiers),
    )


def _refuse_a_slip(table: Table, k: int, columns: dict[str, tuple[int, Meaning]]) -> None:
    from difflib import get_close_matches

    words, top = table.heading(k).words, table.heading_line
    absent = [field for field in _NAMES if field not in columns]
    if BOTH_WAYS in columns and "charge_kw" in absent:
        absent.remove("charge_kw")
    for length in range(len(words) - 1, 0, -1):
        start = meaning_of(" ".join(words[:length]))
        if start and not start.loose and start.field in FIELD_UNITS:
            is_a_unit = table.heading(k).unit(*{d for d, _ in UNITS.values()}) in words[length:]
            in_brackets = re.search(rf"(?i)[(\[]\W*{re.escape(words[length])}", table.names[k])
            is_given = start.field not in absent or (
                start.field == BOTH_WAYS and "charge_kw" in columns
            )
            matters = not start.unit and start.field in ("capacity_kwh", "charge_kw", "efficiency")
            if not is_given and (is_a_unit or in_brackets or matters):
                units = ", ".join(list(FIELD_UNITS[start.field])[:8])
                unit = " ".join(words[length:])
                raise table.error(
                    f"{start.field} cannot be in {unit!r}: use one of {units}", top, k
                )
            break
    if near := get_close_matches("_".join(words), absent, 1, 0.85):
        raise table.error(f"unknown heading. Did you mean {near[0]}?", top, k)
