"""What a heading says: its words, its unit, and what the column measures."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

SOC, FREQUENCY, TEMPERATURE = "a state of charge", "a frequency", "a temperature"
POWER, ENERGY, CHARGE, SHARE, TIME = "a power", "an energy", "a charge", "a share", "a time"
VOLTAGE, CURRENT, HEALTH = "a voltage", "a current", "a state of health"

# Each unit's dimension, and its size in kW, kWh, Ah, Hz, seconds or wholes.
_SIZES: dict[str, dict[str, float]] = {
    POWER: {"w": 1e-3, "kw": 1, "mw": 1e3, "gw": 1e6},
    ENERGY: {"wh": 1e-3, "kwh": 1, "mwh": 1e3, "gwh": 1e6, "kj": 1 / 3600, "mj": 1 / 3.6},
    CHARGE: {"ah": 1, "mah": 1e-3},
    FREQUENCY: {"hz hertz": 1, "mhz millihertz": 1e-3},
    SHARE: {"% percent percentage pct prozent": 0.01, "fraction pu": 1, "‰ permille": 1e-3},
    TEMPERATURE: {"degc celsius degf fahrenheit kelvin": 1},
    VOLTAGE: {"v volt volts": 1, "mv": 1e-3, "kv": 1e3},
    CURRENT: {"amp amps ma": 1},
    TIME: {
        "ns nanoseconds": 1e-9,
        "us μs microseconds": 1e-6,
        "ms msec millis millisecond milliseconds": 1e-3,
        "s sec secs second seconds sek sekunde sekunden secondes segundos": 1,
        "min mins minute minutes minuten minutos": 60,
        "h hr hrs hour hours stunde stunden heures horas": 3600,
        "d day days": 86400,
    },
}
UNITS = {
    spelling: (dimension, size)
    for dimension, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
# The first that a heading holds is what it measures.
_QUANTITIES = {
    SOC: r"[rub]?so ?c|soe|state (of )?(charge|energy)|stateofcharge|\w*lade(zu)?stand"
    r"|(%|percent|percentage) (charged|full)"
    r"|(batt|battery|charge|energy|storage) (level|percent|percentage|pct)|(batt|battery) %"
    r"|(stored|remaining) (energy|charge|capacity)|(energy|charge|capacity) (stored|remaining|left)"
    r"|(etat|niveau) de charge|estado de carga|stato di carica|laadtoestand",
    HEALTH: r"soh|health",
    TEMPERATURE: r"temp|temperatuu?r\w*|t ?(cell|batt?|amb)|(cell|batt?|battery) t",
    VOLTAGE: r"voltage|\w*spannung",
    POWER: r"power(?! system| grid| line)|leistung",
    FREQUENCY: r"freq|frequen(cy|ce|z\w*|tie\w*)|frecuencia|frekvens\w*|(delta|δ) ?f|df|^d f"
    r"|^f( pu)?$|^f ?(dev|err|error|diff|delta|f ?(0|n|nom))",
    CURRENT: r"current|strom",
}
# These make a column a setting, a summary or a change of its quantity, and not its course.
_ASIDES = re.compile(
    r"\b(min|max|minimum|maximum|lower|upper|low|high|limit|target|set ?point|reserve|threshold"
    r"|backup|floor|ceiling|cut ?off|initial|forecast|predicted|planned|error|delta|change|diff"
    r"|std|alarm|status|flag|valid|time|to|soll|ziel)\b"
)
_SMALL = r"[^\W\d_A-Z]"
_WORD = re.compile(
    rf"(?i:[kmg]wh?)(?=(?:ac|dc|el?|p)?(?!{_SMALL}))|[kM]VA|kJ|mHz|mAh|MHz|So[CHE](?!{_SMALL})|[%‰]|\d+"
    rf"|[A-Z]+(?!{_SMALL})|[A-Z]?{_SMALL}+"
)
_TIME_WORD = re.compile(
    r"time(s|stamps?)?|datetime|dates?|epoch|unix(time)?|elapsed|utc|ts|dtm"
    r"|zeit(stempel)?|uhrzeit|datum|temps|heure|tiempo|fecha|hora|tijd|tid"
)
_BESIDE_TIME = re.compile(
    r"t|stamp|local|of|in|since|start|end|ending|beginning|test|step|total|run|relative|rel|[ymdhs]+"
)


@dataclass(frozen=True)
class Heading:
    words: tuple[str, ...]

    def has(self, pattern: str) -> bool:
        """Whether it holds a word or a phrase that matches."""
        return re.search(rf"(?<!\S)({pattern})(?!\S)", " ".join(self.words)) is not None

    def unit(self, *dimensions: str) -> str:
        """Its last unit of one of these dimensions, if any."""
        known = (word for word in reversed(self.words) if word in UNITS)
        return next((word for word in known if UNITS[word][0] in dimensions), "")

    @property
    def measures(self) -> str:
        """By its unit or else its words. Empty if it does not say."""
        named = next((name for name, pattern in _QUANTITIES.items() if self.has(pattern)), "")
        unit = self.unit(POWER, ENERGY, CHARGE, FREQUENCY, TEMPERATURE, VOLTAGE, CURRENT)
        if not unit or (named == SOC and UNITS[unit][0] in (ENERGY, CHARGE)):
            return named
        return UNITS[unit][0]

    @property
    def is_aside(self) -> bool:
        return _ASIDES.search(" ".join(self.words).replace("real time", "")) is not None

    @property
    def mentions_time(self) -> bool:
        return self.is_time or any(map(_TIME_WORD.fullmatch, self.words))

    @property
    def is_time(self) -> bool:
        """Whether it speaks of time and of nothing else."""
        timely = [
            word
            for word in self.words
            if _TIME_WORD.fullmatch(word) or word == "t" or UNITS.get(word, "?")[0] == TIME
        ]
        rest = [word for word in self.words if word not in timely]
        return bool(timely) and all(map(_BESIDE_TIME.fullmatch, rest))


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """Without accents, case or punctuation, and split where a capital or a digit starts."""
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(
        r"(?i)(?:°|\bdeg(?:rees?)?[ _]?)\s*([cf])\b", lambda m: f" deg{m[1].lower()}", text
    )
    text = re.sub(r"(?i)(?<![a-z])(p\.u\b|per[ _-]unit)", " pu", text)
    text = re.sub(r"(?i)\b(k|m)(?:ilo|ega)watt(?:[ -]?(h)ours?|s)?\b", r"\1w\2", text)
    text = re.sub(r"(?i)(?<=[a-z]{3})(?=temp\b|temperat|freq)|(?<=freq)(?=dev|err)", " ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=k(Wh?)(?![a-z]))", " ", text)
    text = re.sub(
        r"(?i)\b([kmg]) ?(w)(?:[ ·-]?(h))?\b", lambda m: "".join(m.groups("")).lower(), text
    )
    return Heading(tuple(word.casefold() for word in _WORD.findall(text)))


def to_celsius(values: Any, unit: str) -> Any:
    if unit in ("f", "degf", "fahrenheit"):
        return (values - 32) / 1.8
    return values - (273.15 if unit in ("k", "kelvin") else 0.0)


def spelled(unit: str) -> str:
    """A unit of power, energy or charge, as it is usually written."""
    return "mAh" if unit == "mah" else unit.upper().replace("H", "h").replace("K", "k")


def is_unit(cell: str) -> bool:
    """Whether a cell of a heading row holds a unit or a format, and no name."""
    text = cell.strip()
    if re.fullmatch(r"[(\[].*[)\]]|[-$€£ACFK]|(?i:usd|eur|gbp|c|[ymdhs]{2,4}([-/:. ]\w+)+)", text):
        return True
    words = heading(text).words
    return bool(words) and all(word in UNITS or word in ("usd", "eur", "gbp") for word in words)
