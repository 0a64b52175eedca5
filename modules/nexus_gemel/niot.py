"""Aggregates a national input-output table to a social accounting matrix.

The table is in the layout of WIOD's 2016 release.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.messages import listing
from nexus_interfaces.economy_base import INSTITUTIONS
from nexus_kit.tables import Column, Numbers, keyword, read_records, read_table

# By ISIC code; the first that fits wins.
SECTORS = {
    "agriculture": "A",
    "fuels": "B|C19",
    "electricity": "D",
    "chemicals": "C2[01]",
    "industry": "C|E",
    "construction": "F",
    "transport": "H",
    "public_services": "O|P|Q",
    "services": "",
}
_KEYS = ("year", "code", "description", "origin")
_FINAL = {  # the table's columns of final demand, and their accounts
    "CONS_h": "household",
    "CONS_np": "household",
    "CONS_g": "government",
    "GFCF": "investment",
    "INVEN": "investment",
    "EXP": "world",
}
_TOURISM = ["G47", "I", "N", "R_S"]  # shops, hotels and restaurants, travel agents, recreation
_TOTALS = ("VA", "TXSP", "IntTTM", "PURR", "PURNR")  # the rows below the products


def aggregate(
    path: Path, year: int | None, sectors: Path | None, labour_share: float, detailed: bool = False
) -> pd.DataFrame:
    """The matrix of one year, by default the last. `sectors` is a table of code and sector.

    If `detailed`, each industry that it leaves out is a sector of its own.
    """
    table = _read(path, year)
    codes = list(table.loc["domestic"].index)
    sector = {code: _apart(code) if detailed else _sector(code) for code in codes}
    if sectors:
        sector |= _own_sectors(sectors, codes)
    by_user = table[[*codes, *_FINAL]].T.groupby(sector | _FINAL).sum().T
    domestic = by_user.loc["domestic"].groupby(sector).sum()
    imported = by_user.loc["imports"].groupby(sector).sum()
    totals = by_user.loc["tot"]
    users = totals.columns

    goods = list(domestic.index)
    accounts = [*goods, *INSTITUTIONS]
    sam = (domestic + imported).reindex(index=accounts, columns=accounts, fill_value=0.0)
    sam.loc["world", goods] = imported.sum(axis=1)
    sam.loc["labour", goods] = totals.loc["VA", goods] * labour_share
    sam.loc["capital", goods] = totals.loc["VA", goods] * (1 - labour_share)
    sam.loc["government", users] += totals.loc["TXSP"]

    # Margins on imports are bought as foreign transport. Tourism is trade in what tourists buy.
    transport = pd.Series({sector.get("H49", goods[-1]): 1.0})
    bought = table.loc["domestic", "CONS_h"].filter(_TOURISM).groupby(sector).sum()
    tourism = bought / bought.sum() if bought.any() else pd.Series({goods[-1]: 1.0})
    for row, parts in (("IntTTM", transport), ("PURR", tourism)):
        sam.loc[parts.index, users] += np.outer(parts, totals.loc[row])
        sam.loc["world", parts.index] += parts * totals.loc[row].sum()
    by_visitors = totals.loc["PURNR"]  # negative
    sam.loc[tourism.index, users] += np.outer(tourism, by_visitors)
    sam.loc[tourism.index, "world"] -= tourism * by_visitors.sum()
    return _closed(sam)


def _closed(sam: pd.DataFrame) -> pd.DataFrame:
    """The table has no transfers. The household owns the factors, and pays what others lack."""
    for payer, receiver in (
        ("labour", "household"),
        ("capital", "household"),
        ("world", "investment"),
    ):
        sam.loc[receiver, payer] += sam.loc[payer].sum() - sam[payer].sum()
    for receiver in ("government", "investment"):
        sam.loc[receiver, "household"] += sam[receiver].sum() - sam.loc[receiver].sum()
    return sam


def _sector(code: str) -> str:
    return next(name for name, pattern in SECTORS.items() if re.match(pattern, code))


def _apart(code: str) -> str:
    """An industry's name as a sector of its own. Those of energy say what they are."""
    name = keyword(code)
    return {"electricity": "electricity", "fuels": f"fuels:{name}"}.get(_sector(code), name)


def _own_sectors(path: Path, codes: list[str]) -> dict[str, str]:
    """By code."""
    problems: list[str] = []
    columns = {"code": Column("text"), "sector": Column("text")}
    table = read_records(read_table(path, columns), columns, None, problems)
    if table is None:
        raise InputError(*problems)
    names = [keyword(name) for name in table["sector"]]
    problems += table.repeated("code")
    problems += table.unknown("code", codes, "the input-output table")
    problems += table.at(np.isin(names, INSTITUTIONS), "{} cannot be a sector", "sector")
    if problems:
        raise InputError(*problems)
    return dict(zip(table["code"], names, strict=True))


def _read(path: Path, year: int | None) -> pd.DataFrame:
    """One year's numbers, by (origin, code) and user."""
    table = read_table(path, _KEYS)
    names = [keyword(name) for name in table.header]
    missing = [name for name in ("year", "code", "origin", *_FINAL) if keyword(name) not in names]
    if missing:
        raise InputError(
            f"{path}: not a national input-output table of WIOD, "
            f"as it has no column {listing(missing)}"
        )
    years = table.text(names.index("year"))
    known = sorted(set(years) - {""})
    chosen = years == (str(year) if year else max(known, default=None))
    if not chosen.any():
        raise InputError(f"{path}: has no year {year}. It has: {listing(known, 30)}")
    table.columns = [column[chosen] for column in table.columns]
    table.rows = table.rows[chosen]

    positions = [position for position, name in enumerate(names) if name not in _KEYS]
    numbers = Numbers(table, positions)
    spelling = {keyword(final): final for final in _FINAL}
    columns = {}
    faults = []
    for position in positions:
        title = table.header[position]
        values, wrong = numbers.column(position)
        faults += wrong or table.at(np.isnan(values), f"{title} is empty")
        columns[spelling.get(names[position], title)] = values
    origins = [keyword(origin) for origin in table.text(names.index("origin"))]
    index = pd.MultiIndex.from_arrays([origins, table.text(names.index("code"))])
    frame = pd.DataFrame(columns, index)
    faults += [f"{path}: {fault}" for fault in _gaps(frame)]
    if faults:
        raise InputError(*faults[:20])
    return frame


def _gaps(frame: pd.DataFrame) -> Iterator[str]:
    industries = [code for origin, code in frame.index if origin == "domestic"]
    needed = [("tot", row) for row in _TOTALS] + [("imports", code) for code in industries]
    rows = [" ".join(row) for row in needed if row not in frame.index]
    if rows:
        yield f"has no row {listing(rows)}"
    columns = [code for code in industries or ["of an industry"] if code not in frame]
    if columns:
        yield f"has no column {listing(columns)}"
