"""Reads what a MW offered for an hour earns, from any table of times and prices."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import real_number
from ...market.prices import Prices
from ..logs.layouts import Where, read_log
from ..logs.series import labels
from ..tables import Table, cells, read_table
from ..tables.headings import heading
from .periods import as_prices
from .units import MONEY

_PRICE = r"prices?|\w*preis|prix|precio|prezzo|prijs|pris|r?mcp|" + MONEY
_CAPABILITY = r"ccp|rmccp|capability"
_MILEAGE = r"pcp|rmpcp|rmmcp|(mileage|performance)( clearing)? (price|usd)"
_NO_PRICE = "mileage|score|signal|reg ?[ad]|%|requirement|load|demand|volume|quantity|count"
_REGULATION = "^reg(ulation)?$"


def read_prices(
    path: Any,
    *,
    column: str | int | None = None,
    sheet: str | int | None = None,
    series: str | int | None = None,
    mileage_ratio: float | None = None,
) -> Prices:
    """Read a table of times and prices.

    Parameters
    ----------
    path : str, path, Series or DataFrame
        A heading may give the unit, such as EUR/MW/15min or ct/kWh.
    column : str or int, optional
        The column of prices: its heading, part of that, or its number from 1. Needed only if
        there are several.
    sheet : str or int, optional
        A workbook's sheet, chosen as `column` is.
    series : str or int, optional
        One zone or product of a long table: its label, part of that, or "heading=label".
    mileage_ratio : float, optional
        Where capability and mileage have a price each, the second counts this many times. By
        default 1.

    Returns
    -------
    Prices
        Money for a MW offered for an hour, at one period. Its `notes` give each factor and each
        guess.

    Raises
    ------
    ValueError
        With the line, the cause and the option that settles it, if the file is in doubt.

    Examples
    --------
    >>> import pandas as pd
    >>> import fastfleet as ff
    >>> table = pd.DataFrame({"time": ["2025-01-06 00:00", "2025-01-06 04:00"], "EUR/MW": [40, 60]})
    >>> ff.read_prices(table).values.tolist()
    [10.0, 15.0]
    """
    ratio = real_number(1 if mileage_ratio is None else mileage_ratio, "mileage_ratio", 0, 1e6)
    table = read_table(path, sheet=sheet)
    if series is None:
        _keep_regulation(table)
    if not re.search(r"(?i)tender|^\d$", str(series)):
        _keep_first_tender(table)
    where = Where(
        column=column,
        series=series,
        flag_prefix="--price-",
        period_advice="write full times, or head it Hour",
    )
    log = read_log(table, where, _price_columns)
    mileage = table.headed(_MILEAGE, cells.NUMBER)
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
    for k in table.headed("service|product", cells.TEXT):
        codes, services = labels(table, k)
        named = [n for n, name in enumerate(services) if heading(name).has(_REGULATION)]
        if 0 < len(named) < len(services):
            table.keep(np.isin(codes, named))
            table.notes.append(f"kept the {len(table.frame):,} row(s) for regulation")
        elif not named and "reg_ccp" in table.names:
            raise table.error(f"it has no rows for the service REG, only {', '.join(services)}")


def _keep_first_tender(table: Table) -> None:
    """FCR is tendered again for a block that falls short."""
    tenders = table.headed("tender( (number|no|nr|id))?$", cells.NUMBER)
    blocks = table.of_kind(cells.TIME) + table.headed(r"product\w*", cells.TEXT)
    if tenders and blocks:
        numbers = pd.Series(table.numbers(tenders[0])[0], table.frame.index)
        firsts = numbers.groupby([table.frame[k] for k in blocks], dropna=False).transform("min")
        if (later := numbers > firsts).any():
            table.keep(~later)
            table.notes.append(
                f"kept the first tender by {table.title(tenders[0])}, and left out "
                f"{later.sum():,} row(s) of later ones"
            )


def _price_columns(table: Table, candidates: list[int]) -> list[int]:
    def is_priced(k: int) -> bool:
        return table.heading(k).has(_PRICE) or bool(re.search("[$€£]", table.names[k]))

    def could_be(k: int) -> bool:
        title = table.heading(k)
        is_per_power = re.search("(?i)(/|per )[kmg]w", table.names[k])
        return not ((title.measures and not is_per_power) or title.has(_NO_PRICE))

    priced, possible = list(filter(is_priced, candidates)), list(filter(could_be, candidates))
    capability = [k for k in table.headed(_CAPABILITY, cells.NUMBER) if k in priced + possible]
    if found := capability or priced or (possible if len(candidates) == 1 else []):
        return found
    hint = ""
    if "regd_hourly" in table.names:
        hint = " PJM's reg_market_results has none: export reserve_market_results."
    raise table.error(
        f"it has no price column among: {table.listed(candidates) or 'none'}.{hint} "
        "If one is the price, name it as column (--price-column)"
    )
