"""Each canton's tariffs and roofs, and the customers under those roofs."""

from typing import Any

import numpy as np
import pandas as pd

from nexus_build.europe.scope import HOURS, YEARS, assumed, by_year
from nexus_build.europe.switzerland.cantons import Cantons, elcom_tariffs, roof_potential
from nexus_build.europe.tables import Tables
from nexus_build.sources import Sources


def add_tariffs(tables: Tables, sources: Sources, cantons: Cantons, general_mwh: float) -> None:
    """Home batteries are limited to some hours of the prosumers' mean demand."""
    rule = assumed("tariff")
    prosumers = rule["prosumer_share"] * cantons.demand_share * general_mwh / len(HOURS)
    for canton, own in _tariffs(sources, rule["customer"]).iterrows():
        tables.add(
            "tariffs",
            region=canton,
            **own,
            feed_in=rule["energy_price"],
            market_link=1,
            battery_potential_mwh=round(rule["battery_hours"] * prosumers[canton]),
            **{key: rule[key] for key in ("energy_price", "prosumer_share")},
            **{key: rule[key] for key in ("flexible_share", "shift_cost")},
        )


def _tariffs(sources: Sources, customer: str) -> pd.DataFrame:
    """`retail` and `grid_fee` by canton."""
    rule = assumed("tariff")
    real = elcom_tariffs(sources, rule["year"], customer)
    retail = real.total - real.energy + rule["energy_price"] + rule["margin"]
    return pd.DataFrame({"retail": retail, "grid_fee": real.grid}).round(1)


def add_roofs(
    tables: Tables, sources: Sources, standing_mw: pd.Series, profile: str, as_groups: bool
) -> None:
    """Sonnendach's potential, less the PV that is in the fleet, which is by canton."""
    whole = roof_potential(sources)
    free = whole - standing_mw
    for size, share in assumed("roof_share").items():
        cost = 1e3 * assumed("eur_per_chf") * by_year(assumed("roof_chf_per_kw")[size])
        rule = assumed("customer_groups")[size]
        tariffs = _tariffs(sources, rule["customer"])
        for canton, mw in (share * free).items():
            group = {}
            if as_groups:
                group = {**tariffs.loc[canton], **_group(rule, mw, free[canton] / whole[canton])}
            tables.add(
                "rooftops",
                rooftop=f"{canton} {size}",
                region=canton,
                potential_mw=round(mw, 1),
                availability=profile,
                investment_cost=cost,
                fixed_cost=cost * assumed("candidate_fixed_percent")["roofs"] / 100,
                **group,
            )
    if as_groups:
        tables.profiles |= demand_shapes()
        tables.fill("tariffs", "flexible_share", 0)  # cars and heat pumps take its place
        tables.fill("loads", "behind_meter", True, bus="CH", carrier=None)


def _group(rule: dict[str, Any], potential_mw: float, free_share: float) -> dict[str, Any]:
    """The demand under the roofs that are still free."""
    return {
        "demand_share": rule["demand_share"] * free_share,
        "loads_share": rule["loads_share"] * free_share,
        "demand_profile": rule["shape"],
        "battery_potential_mwh": round(rule["battery_kwh_per_kw"] * potential_mw, 1),
        "pace": assumed("roof_pace"),
        "start_year": YEARS[0],
    }


def demand_shapes() -> dict[str, np.ndarray]:
    """By hour, for each kind of customer."""
    clock = HOURS.tz_localize("UTC").tz_convert("Europe/Zurich")
    winter = np.cos(2 * np.pi * (clock.day_of_year.to_numpy() - 15) / 365)
    shapes = {}
    for name, rule in assumed("customer_shapes").items():
        day = np.repeat(rule["day"], 24 // len(rule["day"]))[clock.hour]
        is_closed = rule["closed_at_weekends"] & (clock.weekday >= 5)
        shapes[name] = np.where(is_closed, min(rule["day"]), day) * (1 + rule["winter"] * winter)
    return shapes
