"""What every schedule must obey, whoever made it. Each function tells what is broken."""

from collections.abc import Iterator
from typing import Self

import numpy as np
import pandas as pd

from nexus_interfaces.arrays import blocks, membership, to_year
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments

BLOCK_HOURS = 365  # so that no table of the whole horizon is copied
# A solver's rounding, or single precision: so many MW or MWh, plus this share of the amounts.
NOISE = 1e-2
_NOISE_SHARE = 1e-5


class Law:
    """Hears of a law's excess, some hours at a time, and tells of the worst one.

    `text` gets its label, and its amount.
    """

    def __init__(self, text: str, time: pd.Index, labels: pd.Index) -> None:
        self._text = text
        self._time = time
        self._labels = labels
        self._broken_hours = 0
        self._worst = 0.0
        self._place = (0, 0)  # its hour and its label's position

    def check(self, excess: np.ndarray, size: np.ndarray, first_hour: int = 0) -> Self:
        """`excess` is by (time, label). `size` is that of the amounts that it is made of."""
        is_broken = np.abs(excess) > NOISE + _NOISE_SHARE * size
        if is_broken.any():
            self._broken_hours += is_broken.any(axis=1).sum()
            hour, column = np.unravel_index((np.abs(excess) * is_broken).argmax(), excess.shape)
            if abs(excess[hour, column]) > abs(self._worst):
                self._worst = float(excess[hour, column])
                self._place = (first_hour + int(hour), int(column))
        return self

    def breach(self) -> Iterator[str]:
        """One message, or none."""
        if self._broken_hours:
            hour, column = self._place
            worst = self._text.format(self._labels[column], f"{self._worst:,.6g}")
            hours = f"{self._broken_hours:,} of {len(self._time):,} hours"
            yield f"{worst} at {self._time[hour]:%Y-%m-%d %H:%M} UTC; it is broken in {hours}"


def within_capacity(output: np.ndarray, fleet: Investments) -> Iterator[str]:
    """−charging capacity ≤ output ≤ available, for MW by (time, unit)"""
    time = fleet.labels("time")
    law = Law("the output of {} is {} MW beyond its capacity", time, fleet.labels("unit"))
    least = -fleet.charge_capacity.values
    size = fleet.capacity.values - least
    for hours in blocks(len(time), BLOCK_HOURS):
        allowed = np.clip(output[hours], least, fleet.available(hours, with_reserve=True))
        law.check(output[hours] - allowed, size, hours.start)
    yield from law.breach()


def least_times_hold(
    on: pd.DataFrame, sets: np.ndarray, min_up: np.ndarray, min_down: np.ndarray, is_out: np.ndarray
) -> Iterator[str]:
    """The starts of the last min_up hours ≤ on; the stops of the last min_down hours ≤ sets − on

    A start before an outage no longer counts. `is_out` is by (time, unit), as `on` is.
    """
    change = on.diff().fillna(0).to_numpy()
    hour_ends = np.arange(1, len(on) + 1)[:, None]
    last_outage = np.maximum.accumulate(hour_ends * is_out)
    rules = (
        ("stops {} sets before its min_up_h is over", change, min_up, on.to_numpy(), last_outage),
        (
            "starts {} sets before its min_down_h is over",
            -change,
            min_down,
            sets - on.to_numpy(),
            0,
        ),
    )
    for text, switched, hours, allowed, earliest in rules:
        so_far = np.vstack([0 * sets, np.maximum(switched, 0).cumsum(axis=0)])
        first = np.maximum(hour_ends - hours.astype(int), earliest)
        lately = so_far[1:] - np.take_along_axis(so_far, first, axis=0)
        law = Law(f"{{}} {text}", on.index, on.columns)
        yield from law.check(np.maximum(lately - allowed, 0), sets).breach()


def energy_balances(
    output: np.ndarray, load: np.ndarray, lost: np.ndarray, time: pd.Index, has_lossy_links: bool
) -> Iterator[str]:
    """Σ output = Σ load + what the links lose, in each hour"""
    served = load.sum(axis=1, dtype=float, keepdims=True) + lost[:, None]
    excess = output.sum(axis=1, dtype=float, keepdims=True) - served
    parts = blocks(len(time), BLOCK_HOURS)
    size = np.vstack([np.abs(load[hours]).sum(axis=1, keepdims=True) for hours in parts])
    text = "energy does not balance: over {}, output less load is {} MW"
    if has_lossy_links:
        text += " (a link runs one way at a time, and loses only its share of that flow)"
    yield from Law(text, time, pd.Index(["all zones"])).check(excess, size).breach()


def links_within_ratings(flow: pd.DataFrame, grid: Grid) -> Iterator[str]:
    """−reverse rating ≤ flow ≤ rating, for the MW sent by (time, link)"""
    least = -grid.link_reverse_rating.values
    most = grid.link_rating.values
    excess = flow.to_numpy() - np.clip(flow.to_numpy(), least, most)
    law = Law("the link {} carries {} MW beyond its rating", flow.index, flow.columns)
    yield from law.check(excess, most - least).breach()


def trade_runs_one_way(trade: pd.DataFrame) -> Iterator[str]:
    """Of a border's two directions, one is 0. `trade` is MW by (time, border)."""
    back = [">".join(label.split(">")[::-1]) for label in trade.columns.astype(str)]
    both_ways = np.minimum(trade.to_numpy(), trade.reindex(columns=back, fill_value=0).to_numpy())
    law = Law("trade runs both ways at once: {} carries {} MW", trade.index, trade.columns)
    yield from law.check(both_ways, trade.to_numpy()).breach()


def zones_balance(
    output: np.ndarray,
    load: np.ndarray,
    unserved: np.ndarray,
    net_position: np.ndarray,
    grid: Grid,
    fleet: Investments,
) -> Iterator[str]:
    """load = demand + exchange − unserved, and output − net position = the same, in each zone

    `unserved` is what is shed or not bought, less the surplus, in MW by (time, zone).
    """
    zones = grid.labels("zone")
    time = fleet.labels("time")
    from_buses = membership(grid.zones_of(), len(zones))
    from_units = membership(grid.zones_of(fleet.unit_bus), len(zones))
    wanted = (fleet.nodal_market_demand(grid) + fleet.nodal_exchange(grid)).through(from_buses).at()
    parts = blocks(len(time), BLOCK_HOURS)
    generated = np.vstack([output[hours] @ from_units for hours in parts])
    served = np.vstack([load[hours] @ from_buses for hours in parts])
    size = np.abs(wanted) + np.abs(generated)
    text = "energy does not balance in {}: supply less demand is {} MW"
    excess = generated - net_position - wanted + unserved
    yield from Law(text, time, zones).check(excess, size).breach()
    text = "the dispatch's load in {} is {} MW off the demand that is served"
    yield from Law(text, time, zones).check(served - wanted + unserved, size).breach()


def mix_agrees(
    generation: pd.Series, output: np.ndarray, grid: Grid, fleet: Investments
) -> Iterator[str]:
    """Generation by technology is the focus zone's output, scaled to a year."""
    at_home = grid.in_focus(fleet.unit_bus)
    by_unit = np.maximum(output[:, at_home], 0).sum(axis=0, dtype=float)
    by_unit *= to_year(fleet.labels("time"))
    dispatched = pd.Series(by_unit).groupby(fleet.technology.values[at_home]).sum()
    said, found = generation.align(dispatched, fill_value=0)
    for name in said.index[(said - found).abs() > _NOISE_SHARE * found.sum() + 1]:
        yield f"it has {said[name]:,.0f} MWh a year of {name}, and the dispatch {found[name]:,.0f}"
