"""What all windows of one market share, and what each has of its own."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nexus_commitment.options import DayAheadOptions
from nexus_commitment.plants import History, Plants
from nexus_interfaces import Investments, MarketDesign
from nexus_interfaces.market_design import PRODUCTS
from nexus_kit.components import SectorSpan
from nexus_kit.grid import Network
from nexus_kit.markets import Load, System, ZonalTransmission
from nexus_kit.problem import Plugins


class Setting(System):
    """With the plants that are committed, and the reserves.

    Attributes:
        required: MW of reserve by (time, zone), for each product that any zone needs.
        holds_reserves: Whether each unit lies in such a zone.
    """

    options: DayAheadOptions

    def __init__(
        self,
        network: Network,
        fleet: Investments,
        load: Load,
        design: MarketDesign,
        options: DayAheadOptions,
        transmission: ZonalTransmission | None,
        plugins: Plugins | None = None,
    ) -> None:
        super().__init__(network, fleet, load, design, options, transmission, plugins)
        self.required = _required(fleet, options.secondary_share)
        needs = np.zeros(len(load.zones), bool)
        for required in self.required.values():
            needs |= required.any(axis=0)
        self.holds_reserves = needs[load.zones.of_unit]
        self.plants = Plants(fleet, self.holds_reserves, options.defaults)


def _required(fleet: Investments, secondary_share: float) -> dict[str, np.ndarray]:
    names = [name for name in (*PRODUCTS, "spinning") if f"{name}_requirement" in fleet]
    required = {name: fleet.data[f"{name}_requirement"].values for name in names}
    for way in ("up", "down"):
        frr = required.pop(f"frr_{way}")
        required[f"secondary_{way}"] = secondary_share * frr
        required[f"tertiary_{way}"] = (1 - secondary_share) * frr
    return {name: values for name, values in required.items() if values.any()}


@dataclass(frozen=True)
class Window:
    """The hours of one programme. Its axis `time` has `steps` for each.

    Attributes:
        hours: Where it lies in the horizon.
        time: Those hours, in UTC.
        days: The days whose result is kept. They count from its first hour.
        history: Of the plants.
        level: MWh by reservoir at its start.
        target: The same, to be left at its end.
        steps: In an hour.
        allowances: Its part of each of the plugins' yearly limits.
        sectors: Where they start, and are to end.
    """

    hours: slice
    time: pd.DatetimeIndex
    days: list[slice]
    history: History
    level: np.ndarray
    target: np.ndarray
    steps: int = 1
    allowances: dict[str, Any] = field(default_factory=dict)
    sectors: SectorSpan | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def kept(self) -> slice:
        """The hours of its days. The others only look ahead."""
        return slice(0, self.days[-1].stop)

    @property
    def step(self) -> np.ndarray:
        """By (time, 1), the number of each step."""
        return np.arange(len(self) * self.steps)[:, None]

    def by_step(self, hourly: np.ndarray) -> np.ndarray:
        """With each hour's values for each of its steps."""
        return np.repeat(hourly, self.steps, axis=0)

    def by_day(self, hourly: np.ndarray) -> np.ndarray:
        """The sums over each of its days."""
        return np.array([hourly[day].sum(axis=0) for day in self.days])
