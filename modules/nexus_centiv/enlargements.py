"""What is added to converters, stores, links and borders. Sizes are in MW, or for a store MWh."""

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing
from nexus_interfaces import Candidates, Economy, Expansion, Grid, Investments, MarketDesign
from nexus_kit.investments import annuity

_GIVEN = ["table", "row", "potential", "overnight_cost", "annual_cost", "lifetime", "is_two_way"]
_STORED = {  # the columns of what stands, as variables of `expansion`
    "enlarged": "addition_of",
    "technology": "addition_technology",
    "built_in": "addition_built_in",
    "last_year": "addition_last_year",
    "investment_cost": "addition_cost",
}
_USED_UP = 1e-6


class Enlargements:
    """The rows that may be enlarged, and what earlier years have added to them.

    Attributes:
        table: By label, as in `stores:cavern`. Its `annuity` and `fixed_cost` are for a year.
        standing: By addition: the label that it has `enlarged`, its `size`, years and cost.
    """

    def __init__(
        self,
        given: Candidates | None,
        grid: Grid,
        start: Investments,
        design: MarketDesign,
        economy: Economy | None,
        earlier: Expansion | None,
        rate: float,
        is_planned: np.ndarray,
    ) -> None:
        self._grid = grid
        self._design = design
        self._year = start.year
        self.table = pd.DataFrame(columns=[*_GIVEN, "annuity", "fixed_cost", "technology"])
        if given and "enlargeable_row" in given:
            table = pd.DataFrame(
                {name: given.data[f"enlargeable_{name}"].to_series() for name in _GIVEN}
            )
            table = table.join(_traits(grid, start, design))
            at_home = (table.first_zone == grid.focus_zone) & (table.last_zone == grid.focus_zone)
            index = np.where(at_home, economy.investment_cost_index.item() if economy else 1, 1)
            annualised = table.overnight_cost * annuity(rate, table.lifetime.to_numpy(float))
            planned = grid.labels("zone")[is_planned]
            is_outside = ~(table.first_zone.isin(planned) | table.last_zone.isin(planned))
            if len(idle := table.row[is_outside & (table.potential > 0)]):
                warn(f"{listing(idle)} lie outside the planned zones, and are never enlarged")
            self.table = table.assign(
                annuity=(annualised + table.annual_cost) * index,
                potential=table.potential * ~is_outside,
            )
        self.standing = self._still_standing(earlier)

    def _still_standing(self, earlier: Expansion | None) -> pd.DataFrame:
        if earlier is None or "addition_of" not in earlier:
            return self.vintage(pd.Series(dtype=float))
        stored = pd.DataFrame(
            {own: earlier.data[name].to_series() for own, name in _STORED.items()}
        )
        stored["size"] = earlier.added_mw.values + earlier.added_mwh.values
        stored = stored[stored.last_year >= self._year]
        is_gone = ~stored.enlarged.isin(self.table.index)
        if is_gone.any():
            warn(f"{listing(stored.index[is_gone])} close early, as their rows are out of service")
        return stored[~is_gone]

    def still_open(self) -> pd.DataFrame:
        """The rows to which more can be added, with the potential that is left."""
        left = self.table.potential - self._sums(self.standing, "size")
        return self.table.assign(potential=left)[left > _USED_UP]

    def _sums(self, additions: pd.DataFrame, column: str) -> pd.Series:
        sums = additions.groupby("enlarged")[column].sum().astype(float)
        return sums.reindex(self.table.index, fill_value=0.0)

    def vintage(self, size: pd.Series) -> pd.DataFrame:
        """The additions of this year, from their sizes by label."""
        chosen = self.table.loc[size.index]
        columns = {
            "enlarged": chosen.index,
            "technology": chosen.technology,
            "size": size,
            "built_in": self._year,
            "last_year": self._year + np.ceil(chosen.lifetime.astype(float)) - 1,
            "investment_cost": chosen.annuity * size,
        }
        return pd.DataFrame(columns, chosen.index).rename(index=lambda name: f"{name} {self._year}")

    def added_to(self, investments: Investments, additions: pd.DataFrame) -> Investments:
        """With these additions in its capacities and costs."""
        if additions.empty:
            return investments
        table = self.table.assign(
            size=self._sums(additions, "size"), cost=self._sums(additions, "investment_cost")
        )
        table["reverse_size"] = table["size"] * table.is_two_way

        def by_row(name: str, labels: pd.Index, column: str) -> np.ndarray:
            own = table[table.table == name].set_index("row")[column]
            return own.reindex(labels, fill_value=0).to_numpy(float)

        values = {}
        labels = {}
        has_grown = set(table.table[table["size"] > 0])
        for name in has_grown & {"converters", "stores"}:
            dim = name.removesuffix("s")
            rows = investments.labels(dim)
            capacity = investments.data[f"{dim}_capacity"].values
            values[f"{dim}_capacity"] = capacity + by_row(name, rows, "size")
            values[f"{dim}_investment_cost"] = by_row(name, rows, "cost")
        if "borders" in has_grown:
            labels["border"] = self._design.labels("border")
            values["added_ntc"] = by_row("borders", labels["border"], "size")
        if "links" in has_grown:
            labels["link"] = self._grid.labels("link")
            values["added_rating"] = by_row("links", labels["link"], "size")
            values["added_reverse_rating"] = by_row("links", labels["link"], "reverse_size")
        if labels:
            lines = table[table.table.isin(["borders", "links"])]
            halves = pd.concat([lines.cost / 2] * 2).groupby([*lines.first_zone, *lines.last_zone])
            cost = halves.sum().reindex(self._grid.labels("zone"), fill_value=0)
            values["interconnector_cost"] = cost.to_numpy(float)
        coords = {dim: np.asarray(index, str) for dim, index in labels.items()}
        return Investments(investments.data.assign_coords(coords)).replace(**values)

    def recorded_in(self, expansion: Expansion, additions: pd.DataFrame) -> Expansion:
        """With the additions that stand."""
        if additions.empty:
            return expansion
        is_store = (self.table.table[additions.enlarged] == "stores").to_numpy()
        size = additions["size"].to_numpy(float)
        labelled = expansion.data.assign_coords(addition=additions.index.to_numpy(str))
        return Expansion(labelled).replace(
            **{
                name: additions[own].to_numpy(Expansion.variables[name].dtype)
                for own, name in _STORED.items()
            },
            added_mw=size * ~is_store,
            added_mwh=size * is_store,
        )


def _traits(grid: Grid, fleet: Investments, design: MarketDesign) -> pd.DataFrame:
    """By label: the zones at both ends, a technology, and a fixed cost for each MW and year."""
    converters = fleet.sector_table("converter")
    stores = fleet.sector_table("store")

    def zones(buses: object) -> np.ndarray:
        return grid.bus_zone.values[grid.buses_of(buses)]

    at_bus = zones(converters.bus)
    tables = {
        "converters": (
            converters.index,
            at_bus,
            at_bus,
            converters.technology,
            converters.fixed_cost,
        ),
        "stores": (stores.index, stores.zone, stores.zone, stores.carrier + " store", 0.0),
        "links": (grid.labels("link"), zones(grid.link_from), zones(grid.link_to), "Link", 0.0),
        "borders": (design.labels("border"), design.from_zone, design.to_zone, "Border", 0.0),
    }
    names = ["first_zone", "last_zone", "technology", "fixed_cost"]
    return pd.concat(
        pd.DataFrame(
            {
                name: np.broadcast_to(values, len(rows))
                for name, values in zip(names, own, strict=True)
            },
            [f"{table}:{row}" for row in rows],
        )
        for table, (rows, *own) in tables.items()
        if len(rows)
    )
