"""What a PyPSA network has at buses that are not electric: carriers, converters, stores, loads.

A carrier balances in a zone. Until the zones are known, a row names an electric `bus` in its place.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

from nexus_formats.converted import UNLIMITED_MW, Converted
from nexus_formats.pypsa.attributes import ATTRIBUTES
from nexus_formats.pypsa.expansion import enlargement
from nexus_formats.pypsa.file import BY_TIME, Network
from nexus_formats.pypsa.grid import set_points
from nexus_interfaces.sector_data import ELECTRICITY


class OtherCarriers:
    """Each bus beyond the grid is a carrier, named after its own if no other bus has that.

    Attributes:
        buses: Those buses.
        profiles: By snapshot, those that the tables refer to.
    """

    def __init__(
        self,
        network: Network,
        result: Converted,
        buses: pd.Index,
        grid: pd.Index,
        links: pd.DataFrame,
    ) -> None:
        self._network = network
        self._result = result
        self.buses = buses
        self.profiles = pd.DataFrame(index=network.snapshots.index)
        own = network.table("buses", carrier="AC").carrier[buses]
        is_unclear = own.duplicated(keep=False) | own.isin(["AC", "DC", *buses])
        names = own.mask(is_unclear, buses.to_series()).str.replace(":", "-")
        self._name = names.mask(names == ELECTRICITY, "stored electricity")
        self._links = links[links.bus0.isin(buses) | links.bus1.isin(buses)]
        self._near = _nearest(self._links, buses, grid)
        self._carriers = pd.DataFrame({"carrier": self._name, "bus": self._near})
        self._converters: list[pd.DataFrame] = []

    def add(self, generators: pd.DataFrame, stores: pd.DataFrame) -> None:
        """Add the tables carriers, converters and stores."""
        if self.buses.empty:
            return
        self._add_links()
        self._add_generators(generators[generators.bus.isin(self.buses)])
        converters = pd.concat(self._converters)
        names = converters.index.to_series()
        converters.index = names.mask(names.duplicated(), names + " supply")
        converters["technology"] = converters.technology.replace("", "Unknown")

        # A converter needs both its carriers in its own zone.
        ends = converters.melt("bus", ["input", "output"], value_name="carrier")[["carrier", "bus"]]
        rows = pd.concat([self._carriers, ends[ends.carrier != ELECTRICITY]])
        tables = self._result.tables
        tables["carriers"] = rows.drop_duplicates(["carrier", "bus"])
        tables["converters"] = converters.rename_axis("converter").reset_index()
        tables["stores"] = self._stores(stores[stores.bus.isin(self.buses)])
        self._result.note("buses that became carriers, of which a surplus is free", self.buses)
        self._result.needs_foresight("stores of other carriers", tables["stores"].store)

    def add_loads(self, loads: pd.DataFrame, demand: pd.DataFrame) -> None:
        """Add the table loads. `demand` is MW by (snapshot, load)."""
        self._result.warn(
            "loads of other carriers that are negative, and 0 here",
            loads.index[(demand < 0).any()],
            "What they give is missing",
        )
        size = demand.max().clip(lower=0)
        columns = {
            "load": loads.index,
            "bus": loads.bus.map(self._near),
            "sector": loads.carrier.mask(loads.carrier == "", loads.index.to_series()),
            "carrier": loads.bus.map(self._name),
            "size_mw": size,
            "profile": self._profile("load", demand.clip(lower=0) / size.where(size > 0, 1)),
        }
        self._result.tables["loads"] = pd.DataFrame(columns)

    def _profile(self, kind: str, shares: pd.DataFrame) -> pd.Series:
        """By component, the name of its profile; or none, where that is 1 throughout."""
        names = (f"{kind} " + shares.columns.to_series()).where((shares != 1).any(), "")
        own = shares.loc[:, names != ""].rename(columns=names)
        self.profiles = pd.concat([self.profiles, own], axis=1)
        return names

    def _mean(self, kind: str, values: pd.Series) -> pd.Series:
        hourly = self._network.dense(kind, values)
        varying = hourly.columns[hourly.nunique() > 1]
        ATTRIBUTES.warn(self._result, kind, str(values.name), varying, BY_TIME)
        return hourly.mean()

    def _as_converters(self, kind: str, frame: pd.DataFrame) -> pd.DataFrame:
        """The columns that links and generators share."""
        result = self._result
        shares = self._network.dense(kind, frame.p_max_pu).clip(lower=0)
        peak = shares.max().clip(lower=1)
        least = self._mean(kind, frame.p_min_pu)
        result.warn(
            f"{kind} of other carriers with p_min_pu < 0",
            frame.index[least < 0],
            "They work one way only here, so the cost may be too high",
        )
        is_set = set_points(self._network, kind, frame).notna().any()
        ATTRIBUTES.warn(result, kind, "p_set", frame.index[is_set])
        growth = enlargement(result, kind, frame, peak)
        columns = {
            "technology": frame.carrier,
            "capacity_mw": frame["size"] * peak,
            "cost": self._mean(kind, frame.marginal_cost),
            "min_load": (least / peak).clip(0, 1),
            "availability": self._profile(kind.removesuffix("s"), shares / peak),
            "potential_mw": growth.potential,
            "annual_cost": growth.annual_cost,
        }
        return pd.DataFrame(columns)

    def _add_links(self) -> None:
        links = self._links
        efficiency = self._network.dense("links", links.efficiency, peek=True).mean()
        self._result.warn(
            "links of other carriers with a negative efficiency",
            links.index[efficiency < 0],
            "They take nothing at bus1 here, so the cost may be too low",
        )
        at_grid = links.bus1.mask(links.bus1.isin(self.buses), links.bus0)
        own = self._as_converters("links", links).assign(
            bus=at_grid.map(self._near).fillna(at_grid),
            input=links.bus0.map(self._name).fillna(ELECTRICITY),
            output=links.bus1.map(self._name).fillna(ELECTRICITY).where(efficiency > 0, ""),
            efficiency=efficiency.where(efficiency > 0),
        )
        self._converters.append(own)

    def _add_generators(self, frame: pd.DataFrame) -> None:
        """A bus's only generator is its import, if that is plain. Any other converts its own."""
        ATTRIBUTES.warn(self._result, "generators", "sign", frame.index[frame.sign != 1])
        for name in ("ramp_limit_up", "ramp_limit_down", "committable", "marginal_cost_quadratic"):
            ATTRIBUTES.warn(self._result, "generators", name, frame.index[frame[name] > 0])
        own = self._as_converters("generators", frame)
        emissions = self._network.table("carriers", co2_emissions=0.0).co2_emissions
        co2 = frame.carrier.map(emissions).fillna(0) / frame.efficiency
        is_plain = (own.availability == "") & (own.min_load == 0) & (co2 == 0)
        is_plain &= ~(own.annual_cost > 0) & ~frame.bus.duplicated(keep=False)
        imports = own[is_plain].set_axis(frame.bus[is_plain])
        self._carriers["import_mw"] = imports.capacity_mw + imports.potential_mw.fillna(0)
        self._carriers["import_price"] = imports.cost

        source = "supply of " + frame.index.to_series().str.replace(":", "-")
        bus = frame.bus.map(self._near)
        columns = {
            "carrier": source,
            "bus": bus,
            "import_mw": UNLIMITED_MW,
            "import_price": own.cost,
        }
        if not is_plain.all():
            self._carriers = pd.concat([self._carriers, pd.DataFrame(columns)[~is_plain]])
            own = own.assign(bus=bus, input=source, output=frame.bus.map(self._name))
            self._converters.append(own.assign(efficiency=1, cost=0, co2_t_per_mwh=co2)[~is_plain])

    def _stores(self, frame: pd.DataFrame) -> pd.DataFrame:
        result = self._result
        usable = frame.e_max_pu - frame.e_min_pu
        energy = frame["size"] * usable
        start = frame.e_initial - frame["size"] * frame.e_min_pu
        is_filled = ~frame.e_cyclic & (frame.e_initial != 0)
        result.warn(
            "stores that start outside their limits, or that grow and do not start empty",
            frame.index[is_filled & ((frame.potential > 0) | (start < 0) | (start > energy))],
            "Their first level is a share of their size here, so they have more or less energy",
        )
        loss = self._network.table("stores", standing_loss=0.0).standing_loss[frame.index]
        growth = enlargement(result, "stores", frame, usable)
        columns = {
            "store": frame.index,
            "bus": frame.bus.map(self._near),
            "carrier": frame.bus.map(self._name),
            "capacity_mwh": energy,
            "standing_loss": loss,
            "initial_level": (start / energy.where(energy > 0)).fillna(0).clip(0, 1),
            "final_level": 0.0,
            "potential_mwh": growth.potential,
            "annual_cost": growth.annual_cost,
        }
        table = pd.DataFrame(columns)
        table.loc[frame.e_cyclic, ["initial_level", "final_level"]] = np.nan
        return table


def _nearest(links: pd.DataFrame, buses: pd.Index, grid: pd.Index) -> pd.Series:
    """For each of these buses, the electric one that is fewest links away; or else the first."""
    neighbours = defaultdict(list)
    for start, end in zip(links.bus0, links.bus1, strict=True):
        neighbours[start].append(end)
        neighbours[end].append(start)
    nearest = {bus: bus for bus in grid}
    queue = list(grid)
    for bus in queue:
        for other in neighbours[bus]:
            if other not in nearest:
                nearest[other] = nearest[bus]
                queue.append(other)
    return pd.Series([nearest.get(bus, grid[0]) for bus in buses], buses, dtype=object)
