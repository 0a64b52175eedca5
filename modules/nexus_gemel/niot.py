"""Aggregates a national input-output table, in the layout of WIOD's 2016 release, to a social accounting matrix."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.errors import listing
from nexus_interfaces.economy_base import INSTITUTIONS
from nexus_tables.numbers import Numbers
from nexus_tables.reading import read_table
from nexus_tables.records import Column, read_records
from nexus_tables.table import keyword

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
_FINAL = {"CONS_h": "household", "CONS_np": "household", "CONS_g": "government", "GFCF": "investment"}
_FINAL |= {"INVEN": "investment", "EXP": "world"}


def aggregate(path: Path, year: int | None, sectors: Path | None, labour_share: float) -> pd.DataFrame:
    table = _read(path, year)
    codes = list(table.loc["domestic"].index)
    sector = _own_sectors(sectors, codes) if sectors else {code: _sector(code) for code in codes}
    by_user = table[[*codes, *_FINAL]].T.groupby(sector | _FINAL).sum().T
    domestic, imported = (by_user.loc[origin].groupby(sector).sum() for origin in ("domestic", "imports"))
    totals, names = by_user.loc["tot"], list(domestic.index)
    sam = (domestic + imported).reindex(index=[*names, *INSTITUTIONS], columns=[*names, *INSTITUTIONS], fill_value=0.0)
    sam.loc["world", names] = imported.sum(axis=1)
    sam.loc["labour", names], sam.loc["capital", names] = (
        totals.loc["VA", names] * labour_share,
        totals.loc["VA", names] * (1 - labour_share),
    )
    sam.loc["government", totals.columns] += totals.loc["TXSP"]
    # Margins on imports are bought as foreign transport. Tourism is trade in services.
    carrier, host = sector.get("H49", names[-1]), sector.get("I", names[-1])
    for row, good in (("IntTTM", carrier), ("PURR", host), ("PURNR", host)):
        sam.loc[good, totals.columns] += totals.loc[row]
        sam.loc[(good, "world") if row == "PURNR" else ("world", good)] += totals.loc[row].sum() * (
            -1 if row == "PURNR" else 1
        )
    return _closed(sam)


def _closed(sam: pd.DataFrame) -> pd.DataFrame:
    """The table has no transfers. The household owns the factors, and pays what the others lack."""
    for payer, receiver in (("labour", "household"), ("capital", "household"), ("world", "investment")):
        sam.loc[receiver, payer] += sam.loc[payer].sum() - sam[payer].sum()
    for receiver in ("government", "investment"):
        sam.loc[receiver, "household"] += sam[receiver].sum() - sam.loc[receiver].sum()
    return sam


def _sector(code: str) -> str:
    return next(name for name, pattern in SECTORS.items() if re.match(pattern, code))


def _own_sectors(path: Path, codes: list[str]) -> dict[str, str]:
    problems: list[str] = []
    columns = {"code": Column("text"), "sector": Column("text")}
    if (table := read_records(read_table(path, columns), columns, None, problems)) is not None:
        problems += table.repeated("code") + table.unknown("code", codes, "the input-output table")
        problems += table.at(
            np.isin([keyword(name) for name in table["sector"]], INSTITUTIONS), "{} cannot be a sector", "sector"
        )
    if problems or table is None:
        raise InputError(*problems)
    return {code: _sector(code) for code in codes} | dict(
        zip(table["code"], map(keyword, table["sector"]), strict=True)
    )


def _read(path: Path, year: int | None) -> pd.DataFrame:
    table = read_table(path, _KEYS)
    names = [keyword(name) for name in table.header]
    if missing := [name for name in ("year", "code", "origin", *_FINAL) if keyword(name) not in names]:
        raise InputError(f"{path}: not a national input-output table of WIOD, as it has no column {listing(missing)}")
    years, code, origin = (table.text(names.index(name)) for name in ("year", "code", "origin"))
    known = sorted(set(years) - {""})
    if not (rows := years == (str(year) if year else max(known, default=None))).any():
        raise InputError(f"{path}: has no year {year}. It has: {listing(known, 30)}")
    table.columns, table.rows = [column[rows] for column in table.columns], table.rows[rows]
    positions = [position for position, name in enumerate(names) if name not in _KEYS]
    numbers = Numbers(table, positions)
    read = {table.header[position]: numbers.column(position) for position in positions}
    faults = [
        fault
        for name, (values, wrong) in read.items()
        for fault in wrong or table.at(np.isnan(values), f"{name} is empty")
    ]
    index = pd.MultiIndex.from_arrays([[keyword(name) for name in origin[rows]], code[rows]])
    frame = pd.DataFrame({name: values for name, (values, _) in read.items()}, index)
    frame = frame.rename(columns=lambda name: {keyword(final): final for final in _FINAL}.get(keyword(name), name))
    industries = [name for kind, name in index if kind == "domestic"]
    needed = [("tot", row) for row in ("VA", "TXSP", "IntTTM", "PURR", "PURNR")] + [
        ("imports", name) for name in industries
    ]
    faults += (
        [f"{path}: has no row {listing(absent)}"]
        if (absent := [" ".join(row) for row in needed if row not in index])
        else []
    )
    faults += (
        [f"{path}: has no column {listing(absent)}"]
        if (absent := [name for name in industries or ["of an industry"] if name not in frame])
        else []
    )
    if faults:
        raise InputError(*faults[:20])
    return frame
