"""Reads what a MW offered for an hour earns, from any table of times and prices."""

import re
from typing import Any

import numpy as np

from ..._support.checks import real_number
from ...market.prices import Prices
from ..logs.layouts import Where, read_log
from ..logs.series import labels
from ..tables import Table, cells, read_table
from ..tables.headings import heading
from .periods import as_prices

_PRICE = r"prices?|\w*preis|prix|precio|prezzo|prijs|pris|r?mcp|usd|eur|gbp|chf|aud|cad|dkk|sek|nok"
_CAPABILITY = r"ccp|rmccp|capability"
_MILEAGE = r"pcp|rmpcp|rmmcp|(mileage|performance)( clearing)? (price|usd)"
_AMOUNTS = "requirement|load|demand|volume|quantity|count"
_REGULATION = "^reg(ulation)?$"


def read_prices(
    path: Any,
    *,
    column: str | int | None = None,
    sheet: str | int | None = None,
    series: str | int | None = None,
    mileage_ratio: float | None = None,
) -> Prices:
    """Read a price file or a pandas object. See docs/files.md.

    Where capability and mileage have a price each, the second counts `mileage_ratio` times (1).
    """
    ratio = real_number(1 if mileage_ratio is None else mileage_ratio, "mileage_ratio", 0, 1e6)
    table = read_table(path, sheet=sheet)
    if series is None:
        _keep_regulation(table)
    where = Where(
        column=column,
        series=series,
        flag_prefix="--price-",
        period_advice="write full times, or head it Hour",
    )
    log = read_log(table, where, _price_columns)
    mileage = _headed(table, table.of_kind(cells.NUMBER), _MILEAGE)
    if column is None and len(mileage) == 1 and log.heading.has(_CAPABILITY):
        log.values = log.values + ratio * table.numbers(mileage[0])[0]
        log.note(
            f"the price is {log.title} + {ratio:g} (mileage ratio) x {table.title(mileage[0])}"
        )
    else:
        log.note(f"the price is {log.title}")
        if ratio != 1:
            log.note("there is no mileage price, so mileage_ratio has no effect")
    return as_prices(log)


def _keep_regulation(table: Table) -> None:
    """PJM lists every reserve service in one table."""
    for k in table.of_kind(cells.TEXT):
        if table.heading(k).has("service|product"):
            codes, services = labels(table, k)
            named = [n for n, name in enumerate(services) if heading(name).has(_REGULATION)]
            if 0 < len(named) < len(services):
                table.keep(np.isin(codes, named))
                table.notes.append(f"kept the {len(table.frame):,} row(s) for regulation")
            elif not named and "reg_ccp" in table.names:
                raise table.error(f"it has no rows for the service REG, only {', '.join(services)}")


def _headed(table: Table, columns: list[int], pattern: str) -> list[int]:
    return [k for k in columns if table.heading(k).has(pattern)]


def _price_columns(table: Table, candidates: list[int]) -> list[int]:
    def is_priced(k: int) -> bool:
        return table.heading(k).has(_PRICE) or bool(re.search("[$€£]", table.names[k]))

    def could_be(k: int) -> bool:
        title = table.heading(k)
        return (
            not title.measures
            and not title.has("mileage|score|signal|reg ?[ad]|%")
            and not title.has(_AMOUNTS)
        )

    priced = list(filter(is_priced, candidates))
    capability = [k for k in _headed(table, candidates, _CAPABILITY) if k in priced or could_be(k)]
    if found := capability or priced or list(filter(could_be, candidates)) * (len(candidates) == 1):
        return found
    hint = ""
    if "regd_hourly" in table.names:
        hint = " PJM's reg_market_results has none: export reserve_market_results."
    raise table.error(
        f"it has no price column among: {table.listed(candidates) or 'none'}.{hint} "
        "If one is the price, name it as column (--price-column)"
    )
