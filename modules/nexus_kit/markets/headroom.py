"""What a stage after the market, such as redispatch or intraday trade, may still change."""

import numpy as np

from nexus import warn
from nexus.messages import listing
from nexus_interfaces import Dispatch, Investments, Market
from nexus_kit.markets.hydro.spare_water import SpareWater

_NOISE_MW = 0.01  # a schedule is in single precision


class Headroom:
    """No unit starts or stops, all keep their reserves, and later hours keep their water.

    Tables are MW by (hour, unit). Ask for the hours in their order, and `note` what is done.

    Attributes:
        water: The limits of the reservoirs.
        is_stored: By unit, whether it has a reservoir.
        step_unit: By offer step, the position of its unit.
        step_start: By offer step, the MW of its unit's output at which it begins.
        step_end: Likewise.
        markup: By offer step. Water has none, as its value is not the offer's.
    """

    def __init__(self, fleet: Investments, dispatch: Dispatch, market: Market) -> None:
        self._fleet = fleet
        self._dispatch = dispatch
        self.water = SpareWater(fleet, dispatch, market)
        self.is_stored = np.isin(np.arange(len(fleet.capacity)), self.water.units)

        steps = fleet.offer_steps()
        self.step_unit = steps.unit.to_numpy()
        capacity = fleet.capacity.values[self.step_unit]
        self.step_start = steps.start.to_numpy() * capacity
        self.step_end = steps.end.to_numpy() * capacity
        self.markup = steps.markup.to_numpy() * ~self.is_stored[self.step_unit]

    def scheduled(self, hours: slice) -> np.ndarray:
        """The output that the market has given."""
        return self._dispatch.output.values[hours].astype(float)

    def reserves(self, hours: slice, *products: str) -> np.ndarray:
        """What the units hold of these products together."""
        dispatch = self._dispatch
        time = dispatch.labels("time")[hours]
        held = np.zeros((len(time), len(self.is_stored)))
        for name in products:
            if name in dispatch:
                period = dispatch.labels("reserve_period").searchsorted(time, "right") - 1
                held += dispatch.data.variables[name].values[period]
        return held

    def output_range(self, hours: slice) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that the machines can give, before reserves and water."""
        return self._dispatch.output_range(self._fleet, hours)

    def water_range(self, hours: slice, output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that the reservoirs allow, around this `output`."""
        stored = self.water.units
        least = np.full(output.shape, -np.inf)
        most = np.full(output.shape, np.inf)
        least[:, stored], most[:, stored] = self.water.output_range(hours, output[:, stored])
        return least, most

    def note(self, hours: slice, output: np.ndarray) -> None:
        """Take account of the water that this final output spends or saves."""
        self.water.note(hours, output[:, self.water.units])

    def warn_of_broken_ramps(self, output: np.ndarray) -> None:
        """For a stage that changes each hour alone. `output` is that of the whole horizon."""
        fleet = self._fleet
        units = np.flatnonzero(fleet.is_ramped())
        change = np.diff(output[:, units], axis=0)
        scheduled = np.diff(self._dispatch.output.values[:, units], axis=0)
        most = np.maximum(fleet.ramp_limits()[units], scheduled)
        least = np.minimum(-fleet.fall_limits()[units], scheduled)
        is_broken = (change > most + _NOISE_MW) | (change < least - _NOISE_MW)
        if is_broken.any():
            names = listing(fleet.labels("unit")[units[is_broken.any(axis=0)]])
            hours = is_broken.any(axis=1).sum()
            warn(f"in {hours:,} hours, the new schedule exceeds the ramp limits of {names}")


def warn_of_carriers_burnt(fleet: Investments, before: Dispatch, after: Dispatch) -> None:
    """Of the fuel that a later stage takes from other carriers, whose balances are closed."""
    if "unit_balance" not in fleet:
        return
    balances = fleet.labels("balance")
    change = (after.output.values - before.output.values).sum(axis=0, dtype=float)
    more = change @ fleet.draws()[:, : len(balances)]
    names = [
        f"{name} ({mwh:,.0f} MWh)" for name, mwh in zip(balances, more, strict=True) if mwh > 1
    ]
    if names:
        warn(
            f"plants burn more than the market's stores and imports have given of {listing(names)}"
        )
