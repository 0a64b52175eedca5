"""One day of a zonal market as an order book, which `nexus auction` clears to the same prices.

No dataset holds what the reservoirs have bid, so the market's step is run again for it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus import InputError, Run, warn
from nexus.messages import collect_warnings
from nexus_interfaces.arrays import local
from nexus_kit.markets import RecordedHour, ZonalTransmission, recording
from nexus_kit.options import SpotOptions

_NOISE_MW = 1e-9
_UNLIMITED_MW = 1e7
_SAME_PRICE = 1e-4


@dataclass(frozen=True)
class OrderBook:
    """Its tables by name, and the flags with which it clears as the market did."""

    tables: dict[str, pd.DataFrame]
    flags: str


def order_book(run: Run, day: str, at: dict[str, int]) -> OrderBook:
    """`day` is a date in the scenario's time zone."""
    market = run.dataset("market", at)
    hours = _hours_of(day, market.indexes["time"], run.dataset("market_design", at).timezone)
    slot = run.manifest["datasets"]["market"]["producer"]
    if "gap" in market:
        raise InputError("a market that commits units clears no hourly book. eMark does")
    fleet = run.typed("investments", at)
    if fleet.has_sectors() or "co2_cap" in fleet:
        raise InputError("a book cannot hold flexible loads, other carriers or a CO2 cap")
    with recording(hours) as recorded, collect_warnings():
        again = run.step(slot, at)["market"]
    transmissions = [hour.transmission for hour in recorded.hours.values()]
    if not transmissions or not isinstance(transmissions[0], ZonalTransmission):
        raise InputError(f"{run.manifest['modules'][slot]} clears no zonal book. eMark does")
    gap = float(abs(again.day_ahead_price - market.day_ahead_price).sel(time=hours).max())
    if gap > _SAME_PRICE:
        warn(f"today's code gives prices that differ from this run's by up to {gap:.4g}")
    if "nominated" in market.get("allocation", ()):
        warn("a book cannot force a nominated flow, so it may clear with less trade")
    if transmissions[0].trade_cost:
        warn("a book cannot hold trade_cost, so it will clear with more trade and closer prices")

    settings = run.manifest["config"]["modules"][slot]
    own = {name: value for name, value in settings.items() if name in SpotOptions.model_fields}
    with collect_warnings():
        options = SpotOptions(**own).in_currency_of(fleet)
    zones = market.zone.values
    parts = [
        {"orders": _orders(hour, zones, options)} | _Coupling(hour, zones).tables()
        for hour in map(recorded.hours.__getitem__, hours)
    ]
    tables = {
        name: pd.concat([part[name] for part in parts], keys=hours, names=["time", None])
        for name in parts[0]
    }
    tables = {name: table.reset_index("time") for name, table in tables.items() if len(table)}
    prices = tables["orders"].price
    flags = f"--price-floor={min(prices.min(), options.price_floor):.17g} "
    flags += f"--price-cap={max(prices.max(), options.price_cap):.17g}"
    if transmissions[0].intuitive:
        flags += " --intuitive"
        if "futures" in market and market.futures.any() and "futures_are_financial" not in market:
            warn("a book has no futures, so --intuitive will bind all its trade")
    return OrderBook(tables, flags)


def _hours_of(day: str, time: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
    dates = local(time, timezone).normalize()
    hours = time[dates == pd.to_datetime(day, errors="coerce", format="%Y-%m-%d")]
    if not len(hours):
        span = f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
        raise InputError(f"--day {day}: not a day of this run, which goes from {span}")
    return hours


def _orders(recorded: RecordedHour, zones: np.ndarray, options: SpotOptions) -> pd.DataFrame:
    """Load buys at the cap. What must run sells at the floor, and futures are part of that."""
    orders = recorded.orders
    pools = {"zone": zones[recorded.pool_place], "side": "sell", "quantity_mw": orders.volume}
    pooled = pd.DataFrame(pools | {"price": orders.price})
    pooled.loc[pooled.index[recorded.bid_pools], "side"] = "buy"
    bidding = recorded.bid_pools
    bids = np.bincount(recorded.pool_place[bidding], orders.volume[bidding], len(zones))
    must_run = orders.sheddable + bids - orders.demand
    fixed = [
        ("buy", orders.sheddable + np.maximum(-must_run, 0), options.price_cap),
        ("sell", np.maximum(must_run, 0), options.price_floor),
        ("buy", orders.charge, orders.charge_price),
    ]
    others = [
        pd.DataFrame({"zone": zones, "side": side, "quantity_mw": quantity, "price": price})
        for side, quantity, price in fixed
    ]
    table = pd.concat([*others, pooled]).sort_values(["zone", "side", "price"], kind="stable")
    return table[table.quantity_mw > _NOISE_MW]


class _Coupling:
    """One hour's borders and domain.

    A book has one row for each border, and PTDFs only for zones. So a path that shares its border,
    or loads the domain in a way of its own, goes through a *hub*: a zone without orders.
    """

    def __init__(self, recorded: RecordedHour, zones: np.ndarray) -> None:
        transmission = recorded.transmission
        assert isinstance(transmission, ZonalTransmission)
        self._paths = paths = transmission.paths
        self._zones = zones
        self._borders: list[tuple[str, str, float, float, str]] = []
        self._domain = pd.DataFrame()
        if not len(paths):
            return
        hour = recorded.hour
        capacity = np.minimum(recorded.limits.upper["trade"][hour], _UNLIMITED_MW)  # (path)
        self._ntc = np.full(len(paths.borders), _UNLIMITED_MW)
        if len(paths.shared):
            shared = recorded.limits.rhs["shared_limit"][hour]
            self._ntc[paths.shared] = np.minimum(shared, _UNLIMITED_MW)

        self._ptdf = np.zeros((0, len(paths)))  # (row, path)
        if (domain := transmission.domain) and domain.ptdf.size:
            is_hourly = domain.ptdf.ndim > 2
            self._ptdf = domain.ptdf[hour] if is_hourly else domain.ptdf
            zonal = domain.zonal_ptdf[hour] if is_hourly else domain.zonal_ptdf
            margins = recorded.limits.rhs["critical_branch"][hour, : len(self._ptdf)]
            rows = {"branch": np.array(domain.names)[domain.movable], "ram_mw": margins}
            self._domain = pd.DataFrame(rows).join(
                pd.DataFrame(zonal[domain.movable], columns=zones)
            )
        for path in range(len(paths)):
            self._add(path, capacity[path])

    def _add(self, path: int, capacity: float) -> None:
        paths = self._paths
        border = paths.border[path]
        source = self._zones[paths.borders.source[border]]
        target = self._zones[paths.borders.target[border]]
        loads = self._ptdf[:, path].any()
        if loads and paths.flow_based[border] and not paths.is_link[path]:
            self._borders.append((source, target, np.nan, 0, "fb"))
            return

        if border in paths.shared:  # the paths of one border meet its NTC together
            hub = f"hub {source} to {target}"
            self._borders.append((source, hub, self._ntc[border], 0, "atc"))
            self._domain[hub] = 0.0
            source = hub
        if loads or border in paths.shared:
            hub = f"hub {path + 1} to {target}"
            ntc = np.nan if loads else capacity
            self._borders.append((source, hub, ntc, 0, "fb" if loads else "atc"))
            if loads:
                self._domain[hub] = self._domain[source] - self._ptdf[:, path]
            source = hub
        self._borders.append((source, target, capacity, paths.loss[path], "atc"))

    def tables(self) -> dict[str, pd.DataFrame]:
        """By name."""
        columns = ["from_zone", "to_zone", "ntc_mw", "loss", "coupling"]
        borders = pd.DataFrame(self._borders, columns=columns).drop_duplicates()
        coupled = borders.query("coupling == 'fb'")[["from_zone", "to_zone"]].stack().unique()
        domain = self._domain.reindex(columns=["branch", "ram_mw", *coupled])
        return {"borders": borders, "domain": domain}
