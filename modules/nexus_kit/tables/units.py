"""Units as headers write them, such as `[MW]`, `(GW)` or `[€/MWh]`."""

import re
from functools import cache
from typing import Any

MONEY = "money"
"""Stands for any currency, in the unit that a column wants."""

SERIES_UNITS = {
    "demand": "MW",
    "exchange": "MW",
    "profiles": "1",
    "fuel_prices": "money/MWh",
    "ntc": "MW",
    "reserves": "MW",
    "base_exchange": "MW",
    "expected_prices": "money/MWh",
}
"""A scenario's series, each with the unit that it is converted to."""

_SYMBOLS = {"€": "EUR", "$": "USD", "£": "GBP", "euro": "EUR"}
_AMOUNT = r"[kMGT]?Wh?|[kMG]?VA|[GT]J|k?V|k?m|t(?:CO2)?|h|a|y(?:ea)?r"
_CURRENCY = r"[€$£]|[Ee]uro|ct|(?-i:[A-Z]{3})(?=/)"
_UNIT = rf"%|p\.?u\.?|(?:{_AMOUNT}|{_CURRENCY})(?:\s*/\s*(?:{_AMOUNT}))*"
# Energy-Charts lists several, of which the first is the column's.
_IN_BRACKETS = re.compile(rf"\s*[\[(]\s*({_UNIT})\s*(?:,[^\])]*)?[\])]", re.IGNORECASE)
_PREFIXES = {"k": "k", "m": "M", "g": "G", "t": "T"}  # no modeller means milliwatts


def split_unit(title: str) -> tuple[str, str]:
    """A title without its unit, and that unit; or "" if it has none."""
    match = _IN_BRACKETS.search(title)
    if not match:
        return title, ""
    return (title[: match.start()] + title[match.end() :]).strip(), match[1]


def currency_of(unit: str) -> str:
    """The currency in a unit, or "" if it has none."""
    first = unit.partition("/")[0].strip()
    if re.fullmatch(_AMOUNT, first, re.IGNORECASE) or not re.fullmatch(r"[€$£]|\w{3,4}", first):
        return ""
    return _SYMBOLS.get(first.casefold(), first.upper())


def conversion(written: str, wanted: str) -> float | None:
    """What turns a number in one unit into the other, or None if nothing does.

    All currencies count alike.
    """
    if _plain(written) == _plain(wanted):
        return 1.0
    import pint  # slow to import, and seldom needed

    try:
        return float(_registry()(f"1 * {_plain(written)}").to(_plain(wanted)).magnitude)
    except (pint.PintError, AttributeError, TypeError, ValueError, SyntaxError):
        return None


def _plain(unit: str) -> str:
    """In pint's spelling."""
    parts = [part.strip() for part in unit.split("/")]
    if currency_of(unit):
        parts[0] = MONEY
    known = {"%": "percent", "pu": "share", "p.u.": "share", "1": "share", "ct": "cents"}
    known |= {"a": "year", "yr": "year", "tco2": "t", "kv": "kV"}
    for position, part in enumerate(parts):
        if power := re.fullmatch(r"([kmgt])(?:w(h?)|va)", part, re.IGNORECASE):
            parts[position] = f"{_PREFIXES[power[1].lower()]}W{(power[2] or '').lower()}"
        else:
            parts[position] = known.get(part.casefold(), part)
    return "/".join(parts)


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for definition in (f"{MONEY} = [money]", f"cents = 0.01 * {MONEY}", "share = 100 * percent"):
        registry.define(definition)
    return registry
