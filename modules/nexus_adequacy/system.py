"""The power system in one weather year, as the assessment sees it."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from nexus_adequacy.outages import Group, Part, drawn
from nexus_adequacy.trade import Trade
from nexus_interfaces import Grid, Investments, MarketDesign
from nexus_interfaces.arrays import membership
from nexus_kit import markets
from nexus_kit.problem import TIE_BREAK

NOISE_MW = 1e-7  # of sums in double precision. An hour that lacks no more is a tie, and not short


@dataclass(frozen=True)
class Supply:
    """What is left after some draws' outages. Each is MW by (draw, time, item).

    Attributes:
        margin: By zone: what its plain plants could give, less its load.
        power: By special unit.
        charging: Likewise.
        limits: By path of trade.
    """

    margin: np.ndarray
    power: np.ndarray
    charging: np.ndarray
    limits: np.ndarray

    def at(self, draws: np.ndarray | slice, hours: slice) -> "Supply":
        """A part of it."""
        return Supply(*(values[:, hours][draws] for values in vars(self).values()))

    def least(self) -> "Supply":
        """As one draw that is as bad as the worst in each hour and item."""
        return Supply(*(values.min(axis=0, keepdims=True) for values in vars(self).values()))


class System:
    """A *plain* plant can run whenever it is available. The *special* units cannot: they are the
    reservoirs, and then the plants that burn another carrier.

    `added_load` is MW by zone. What is negative stands for firm supply.

    Attributes:
        demand: MW by (time, zone), with the sectors' unmanaged loads.
        load: The same with the fixed exchange, and less the demand bids.
        plain_supply: Likewise, with no outage.
        special: Those units' positions in the fleet.
        special_power: Their available MW by (time, special unit), with no outage.
        has_memory: Whether an hour depends on others.
    """

    def __init__(
        self, grid: Grid, fleet: Investments, design: MarketDesign, added_load: np.ndarray
    ) -> None:
        self.grid = grid
        self.design = design
        self.in_market = fleet
        fleet = self.fleet = _without_costs(fleet)
        market_load = markets.Load(grid, fleet)
        self.zones = market_load.zones
        self.sectors = market_load.sectors
        self.hours = len(fleet.labels("time"))
        self.trade = Trade(markets.Paths(grid, design, market_load.zone_area, "atc"))

        self.demand = market_load.demand.through(self.zones.from_buses).at() + added_load.clip(0)
        bids = markets.DemandBids(design, market_load, self.zones)
        unbought = bids.volumes(slice(0, self.hours)) @ bids.to_places
        self.load = market_load.by_zone + added_load - unbought
        self.sheddable = np.maximum(
            self.load + market_load.forced(slice(0, self.hours), self.zones), 0
        )

        self.reservoirs = fleet.reservoirs()
        self.burners = np.setdiff1d(np.flatnonzero(fleet.draws().any(axis=1)), self.reservoirs)
        self.special = np.append(self.reservoirs, self.burners)
        self._is_plain = ~np.isin(np.arange(len(fleet.capacity)), self.special)
        available = fleet.available(with_reserve=True)
        to_zones = membership(self.zones.of_unit, len(self.zones), 1.0 * self._is_plain)
        self.plain_supply = available @ to_zones
        self._margin = self.plain_supply - self.load
        self.special_power = available[:, self.special]
        self.has_memory = bool(len(self.special) or self.sectors)

    def failures(self, key: tuple[int, str], draws: range) -> "Failures":
        """`key` is the seed and the weather year."""
        fleet = self.fleet
        item = np.where(self._is_plain, self.zones.of_unit, -1)  # zones, and then special units
        item[self.special] = len(self.zones) + np.arange(len(self.special))
        failing = np.flatnonzero(fleet.by_unit("forced_outage_rate") * self._size_of_units())
        places = sorted((item[unit], fleet.availability.values[unit], unit) for unit in failing)
        of_units = []
        for (own_item, profile), members in groupby(places, key=lambda own: own[:2]):
            units = np.array([unit for *_, unit in members])
            parts = _parts(fleet, units)
            outages = [drawn(part, key, draws, self.hours) for part in parts]
            size = np.where(self._is_plain, fleet.capacity.values, 1)[units]
            mw = [own / part.blocks for own, part in zip(size, parts, strict=True)]
            is_plain = own_item < len(self.zones)
            shape = fleet.shapes([profile])[:, 0] if profile and is_plain else None
            of_units.append((own_item, shape, Group(outages, mw, self.hours)))

        grid = self.grid
        of_links = {}
        for link in np.flatnonzero(grid.data.get("link_outage_rate", [])):
            rate = float(grid.link_outage_rate.values[link])
            blocks = int(grid.link_blocks.values[link])
            name = f"link {grid.labels('link')[link]}"
            part = Part(name, rate, float(grid.link_repair_hours.values[link]), blocks)
            outages = [drawn(part, key, draws, self.hours)]
            of_links[int(link)] = Group(outages, [1 / blocks], self.hours)
        return Failures(of_units, of_links)

    def _size_of_units(self) -> np.ndarray:
        return self.fleet.capacity.values + self.fleet.charge_capacity.values

    def supply(self, failures: "Failures", draws: slice) -> Supply:
        """For some of the draws that the `failures` hold."""
        count = draws.stop - draws.start
        zones = len(self.zones)
        margin = np.empty((zones, count, self.hours))  # so that a zone's values lie together
        is_set = np.zeros(zones, bool)
        working: dict[int, np.ndarray] = {}  # a share, by special unit
        for item, shape, group in failures.of_units:
            lost = group.lost(draws)
            if item >= zones:
                working[item - zones] = np.clip(1 - lost, 0, 1)
                continue
            if shape is not None:
                lost *= shape
            np.subtract(margin[item] if is_set[item] else self._margin[:, item], lost, margin[item])
            is_set[item] = True
        margin[~is_set] = self._margin.T[~is_set, None]

        charging = np.broadcast_to(
            self.fleet.charge_capacity.values[self.special], self.special_power.shape
        )
        links = {link: 1 - group.lost(draws) for link, group in failures.of_links.items()}
        return Supply(
            margin.transpose(1, 2, 0),
            power=_derated(self.special_power, working, count),
            charging=_derated(charging, working, count),
            limits=self.trade.limits(links, count),
        )


@dataclass(frozen=True)
class Failures:
    """Those of some draws.

    Attributes:
        of_units: Each a zone or a special unit, the shape of its availability, and its outages.
            They are in MW for a zone, and shares for a special unit.
        of_links: Shares, by the link's position.
    """

    of_units: list[tuple[int, np.ndarray | None, Group]]
    of_links: dict[int, Group]


def _parts(fleet: Investments, units: np.ndarray) -> list[Part]:
    columns = (fleet.forced_outage_rate, fleet.repair_hours)
    rate, repair = (own.values[units].tolist() for own in columns)
    blocks = fleet.blocks.values[units].astype(int).tolist()
    return list(map(Part, fleet.labels("unit")[units], rate, repair, blocks))


def _derated(mw: np.ndarray, working: dict[int, np.ndarray], draws: int) -> np.ndarray:
    by_draw = np.broadcast_to(mw, (draws, *mw.shape))
    if working:
        by_draw = by_draw.copy()
        for unit, share in working.items():
            by_draw[..., unit] *= share
    return by_draw


def _without_costs(fleet: Investments) -> Investments:
    """Against shedding, no cost and no CO2 cap counts. Nothing is shed or curtailed beforehand."""
    free = {"converter_cost": 0.0, "converter_co2": 0.0, "balance_import_price": 0.0}
    free["load_shift_cost"] = -TIE_BREAK  # which the component adds
    return fleet.replace(
        **{name: value for name, value in free.items() if name in fleet},
        **dict.fromkeys(("co2_cap", "co2_cap_price", "curtailment", "demand_shed")),
    )
