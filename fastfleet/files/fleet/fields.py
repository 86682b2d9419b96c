"""What a fleet file may say of a battery. A new column takes one entry in `FIELDS`."""

from dataclasses import dataclass
from functools import partial

from ..tables.headings import ENERGY, POWER, SHARE, TEMPERATURE, TIME, UNITS

# Not Battery's fields, but figures that give them.
BOTH_WAYS, HOURS = "power", "duration"
ONE_WAY = ("charge_efficiency", "discharge_efficiency", "one_way_efficiency")
POWERS = ("charge_kw", "discharge_kw", BOTH_WAYS)
C_RATE = "c"
MONEY = {"usd", "eur", "gbp", "chf", "aud", "cad", "euro", "dollars", "sek", "nok", "dkk", "nzd"}


@dataclass(frozen=True)
class Field:
    """Its headings are without their units, and without the words that only qualify them.

    Earlier releases ignored a new field's column, so it must not refuse the files that they read.
    It does not, as long as `strict` and `refuses` stay empty.
    """

    known: str  # A pattern. Where it is sure, a bad cell among good ones refuses the file.
    units: dict[str, float] | None = None  # Each one's size. None for a column of words.
    loose: str = ""  # May mean something else, so never refuse. A unit makes a known one sure.
    strict: str = ""  # Headings, without their spaces, that refuse it for any bad cell.
    refuses: str = ""  # Bad cells that refuse it under a known heading: a default would mislead.
    credible: tuple[float, float] | None = None  # For a cost, that of a kWh.
    assumed: str = ""  # The unit of a column without one.


def _sizes(dimension: str) -> dict[str, float]:
    return {word: size for word, (its, size) in UNITS.items() if its == dimension}


_POWER, _SHARE = _sizes(POWER) | {C_RATE: 1.0}, _sizes(SHARE)
_HOURS = {word: size / 3600 for word, size in _sizes(TIME).items() if 60 <= size <= 3600}
_YEARS = dict.fromkeys(["years", "year", "yr", "yrs", "y", "a"], 1.0)
_IN = "(charge|charging|ch|chg|import|lade)"
_OUT = "(discharge|discharging|dis|dch|disch|dischg|export|entlade)"
_RATING = "(power|rate|c rate|limit|capacity|rating)"
_ETA = "(efficiency|eff|eta|η|wirkungsgrad|rendement|eficiencia)"
_SOC = "(soc|state charge)"
_one_way = partial(Field, units=_SHARE, refuses=r"[\d.,]+ ?%?")

FIELDS = {
    "name": Field(
        "((battery|plant|site|project|asset|unit|facility|station|device|system) )?(name|id)"
        "|battery|unit|asset",
        loose="site|plant|project|facility|station|device|system|label|description|location"
        r"|model|anlage|nom|nombre|bezeichnung|standort|\w+ id",
        strict="name battery batteryname id unit asset",
    ),
    "capacity_kwh": Field(
        r"capacity|energy( capacity| rating| content| size)?|\w*kapazitat|capacite|capacidad"
        "|energi[ae]",
        _sizes(ENERGY),
        loose="size",
        strict="capacity energy energycapacity",
    ),
    "charge_kw": Field(
        f"{_IN}( {_RATING})*|(power|p) {_IN}|ladeleistung",
        _POWER,
        loose="import|ch",
        strict="charge chargepower chargingpower chargerate chargelimit maxcharge",
    ),
    "discharge_kw": Field(
        f"{_OUT}( {_RATING})*|(power|p) {_OUT}|entladeleistung",
        _POWER,
        loose="export|dis",
        strict="discharge dischargepower dischargingpower dischargerate dischargelimit "
        "maxdischarge",
    ),
    BOTH_WAYS: Field(
        f"power( {_RATING})?|c rate|{_IN} {_OUT}( {_RATING})?|(nenn)?leistung|puissance|potencia",
        _POWER,
        strict="power",
    ),
    HOURS: Field("(discharge )?duration|hours", _HOURS, assumed="hours"),
    "count": Field(
        "count|quantity|qty|anzahl|(number|no|num|n) (units|batteries)",
        {},
        strict="count quantity qty",
    ),
    "efficiency": Field(
        f"(round ?trip |rt |cycle )?{_ETA}( round ?trip| rt)?|rte",
        _SHARE,
        strict="efficiency roundtripefficiency rte",
        credible=(0.3, 1),
    ),
    "charge_efficiency": _one_way(f"({_IN}|input) {_ETA}|{_ETA} ({_IN}|c|store|in)"),
    "discharge_efficiency": _one_way(f"({_OUT}|output) {_ETA}|{_ETA} ({_OUT}|d|dispatch|out)"),
    "one_way_efficiency": _one_way(f"one ?way {_ETA}|{_ETA} (one|each) ?way"),
    "replacement_cost": Field(
        "(replacement ?)?cost|replacement price",
        dict.fromkeys(MONEY, 1.0),
        loose="capex|(capital|investment|purchase) (cost|price)|price|kosten|preis|cout|costo",
        strict="replacementcost cost",
        credible=(30, 1e6),  # In any currency.
    ),
    "initial_soc": Field(
        f"(initial|init|start|starting) {_SOC}|{_SOC} (initial|init|start)",
        _SHARE,
        strict="initialsoc socinitial startsoc",
    ),
    "min_soc": Field(
        f"(min|minimum|lower) {_SOC}( limit)?|{_SOC} (min|minimum|lower)( limit)?",
        _SHARE,
        strict="minsoc socmin minimumsoc",
    ),
    "max_soc": Field(
        f"(max|maximum|upper) {_SOC}( limit)?|{_SOC} (max|maximum|upper)( limit)?",
        _SHARE,
        strict="maxsoc socmax maximumsoc",
    ),
    "temperature_c": Field(
        "(operating |average |mean )?(temperature|temp|temperatur)",
        _sizes(TEMPERATURE) | dict.fromkeys("cfk", 1.0),
        strict="temperature temp",
        credible=(-40, 60),
        assumed="°C",
    ),
    "stress": Field("stress|stress curve|curve", strict="stress stresscurve curve"),
    # Cells of an unknown kind would be aged as LMO's, which is a wrong result.
    "chemistry": Field(
        "chemistry|(zell)?chemie",
        loose="technology|type|cathode|chem",
        strict="chemistry",
        refuses=".+",
    ),
    "converter": Field(
        "converter( model| type| curve)?",
        loose="(inverter|pcs)( model| type| curve)?",
        refuses=r"(?i)notton.*|[\d.,]+ ?%? ?:.*",
    ),
    "age_years": Field(
        "age|years (service|operation|use)",
        _YEARS | {"months": 1 / 12, "days": 1 / 365.25},
        loose="age",
        refuses=r"-[\d.,]+",
        credible=(0, 30),
        assumed="years",
    ),
    "loss_at_1c": Field("loss(es)? (at )?1 ?c", _SHARE, credible=(0, 0.2)),
    "heating_at_1c": Field(
        "(heating|warming|(temperature|temp) rise) (at )?1 ?c( c)?",
        dict.fromkeys(["k", "kelvin", "degc"], 1.0),
    ),
    "thermal_minutes": Field(
        "thermal( time constant)?",
        {word: size / 60 for word, size in _sizes(TIME).items() if 1 <= size <= 3600},
        loose="thermal",
        assumed="minutes",
    ),
    "standby_kw": Field(
        "(stand ?by|idle|no load)( (power|draw|loss|losses|consumption))?",
        _sizes(POWER),
        loose="stand ?by|idle",
    ),
    # A sheet that cannot be met refuses the file: without it, the lives would be another cell's.
    "cycle_life": Field(
        "cycle (life|lifetime)|(life|lifetime) cycles|zyklenfestigkeit",
        {"cycles": 1.0},
        refuses=r"[1-9][\d., ]{2,5}\d( ?cycles)?",
        credible=(200, 1e6),
    ),
    "cycle_depth": Field("(cycle|cycle life|test) (depth|do ?d|depth discharge)", _SHARE),
    "cycle_c_rate": Field("(cycle|cycle life|test) (c )?rate", {C_RATE: 1.0}),
    "calendar_years": Field(
        "calendar( life| lifetime)?", _YEARS, loose="calendar", credible=(2, 60), assumed="years"
    ),
    "end_of_life": Field("(end life|eo ?l)( capacity| so ?h| threshold)?", _SHARE, loose="eo ?l"),
    "soh": Field("so ?h|state health|health", _SHARE, loose="health", credible=(0.4, 1.1)),
}


def units_of(field: str) -> dict[str, float]:
    return FIELDS[field].units or {}
