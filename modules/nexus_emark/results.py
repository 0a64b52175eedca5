"""What eMark adds to the datasets of any market: futures, reserves and the flow-based domain."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from nexus_emark.futures import Futures
from nexus_emark.reserves import ReservePeriod
from nexus_interfaces import Dispatch, Market
from nexus_kit.markets import Domain, Month, Schedule, ZonalTransmission

Dataset = TypeVar("Dataset", Market, Dispatch)


@dataclass(frozen=True)
class ClearedMonth:
    """One month, after all three markets."""

    month: Month
    starts_period: bool  # whether a futures period begins with it
    futures: Futures | None
    delivered: Futures | None  # the same, unless they are settled in money
    reserves: list[ReservePeriod]
    transmission: ZonalTransmission
    schedule: Schedule


class StageResults:
    """Gathers them month by month. A period is labelled by its first hour."""

    def __init__(self, hours: int) -> None:
        self._hours = hours  # of the horizon
        self._labels: dict[str, list] = defaultdict(list)  # by dimension
        self._by_period: dict[str, list[np.ndarray]] = defaultdict(list)  # an array a period
        self._hourly: dict[str, np.ndarray] = {}

    def add(self, cleared: ClearedMonth) -> None:
        """The next month."""
        time = cleared.month.time.values
        if cleared.futures and cleared.starts_period:
            self._labels["futures_period"].append(time[0])
            self._by_period["futures"].append(cleared.futures.sold)
            self._by_period["futures_price"].append(cleared.futures.price)
            self._by_period["futures_shortfall"].append(cleared.futures.shortfall)
        for period in cleared.reserves:
            self._labels["reserve_period"].append(time[period.hours.start])
            if period.payment is not None:
                self._by_period["reserve_payment"].append(period.payment)
            for product, reserve in period.products.items():
                self._by_period[product].append(reserve.held)
                self._by_period[f"{product}_price"].append(reserve.price)
                self._by_period[f"{product}_shortfall"].append(reserve.shortfall)
        if cleared.transmission.domain:
            self._add_domain(cleared, cleared.transmission.domain)

    def _add_domain(self, cleared: ClearedMonth, domain: Domain) -> None:
        by_period = domain.zonal_ptdf if domain.zonal_ptdf.ndim > 2 else [domain.zonal_ptdf]
        self._labels["domain_period"] += list(cleared.month.time.values[: len(by_period)])
        self._labels["critical"] = domain.names
        self._by_period["zonal_ptdf"] += list(by_period)
        if domain.equivalent:
            self._labels["equivalent_line"] = domain.equivalent.names
            self._by_period["equivalent_susceptance"].append(domain.equivalent.susceptance)
            self._by_period["equivalent_error"].append(domain.equivalent.error)

        transfers = cleared.schedule.transfers
        assert transfers.path_trade is not None
        futures = cleared.delivered
        margin = domain.remaining(cleared.month.hours, futures).astype("float32")
        shadow_price = np.zeros(margin.shape, "float32")
        shadow_price[:, domain.movable] = transfers.shadow_price
        day_ahead_trade = transfers.path_trade - (futures.trade if futures else 0)
        position = (day_ahead_trade * domain.counted) @ cleared.transmission.paths.exports
        hourly = {"margin": margin, "shadow_price": shadow_price, "flow_based_position": position}
        if transfers.intuitive_cost is not None:
            hourly["made_intuitive"] = ~np.isnan(transfers.intuitive_cost)
            hourly["intuitive_cost"] = np.nan_to_num(transfers.intuitive_cost)
        for name, values in hourly.items():
            if name not in self._hourly:
                self._hourly[name] = np.empty((self._hours, *values.shape[1:]), values.dtype)
            self._hourly[name][cleared.month.hours] = values

    def added_to(self, dataset: Dataset) -> Dataset:
        """With those of the variables that its interface declares."""
        values = {}
        for name in dataset.variables:
            if name in self._by_period:
                values[name] = np.array(self._by_period[name])
            elif name in self._hourly:
                values[name] = self._hourly[name]
        labels = {dim: np.asarray(labels) for dim, labels in self._labels.items()}
        return type(dataset)(dataset.data.assign_coords(labels)).replace(**values)
