"""Circuits added to the grid (the eMark report's table 12)."""

from collections.abc import Iterator
from typing import Self

import numpy as np
import xarray as xr

from nexus import Attribute, Interface, Variable
from nexus.messages import listing
from nexus_interfaces.grid import Grid


class GridUpgrades(
    Interface, name="grid_upgrades", some_labels={"branch": "grid.branch"}, cumulative=True
):
    """Parallel circuits on existing branches: those of this iteration and of all before it."""

    currency = Attribute(str, "The currency of all money")

    added_circuits = Variable("branch", "1", "Circuits added", dtype="int64", low=0, neutral=0)
    circuit_x_pu = Variable(
        "branch",
        "1",
        "Reactance of one added circuit; by default the branch's own",
        optional=True,
        discrete=True,
    )
    circuit_rating = Variable(
        "branch",
        "MW",
        "Rating of one added circuit; by default the branch's own",
        low=0,
        optional=True,
        discrete=True,
    )
    cost = Variable(
        "branch",
        "{currency}",
        "Investment in the added circuits",
        low=0,
        optional=True,
        tracked=False,
    )
    reference_risk = Variable(
        "", "MW", "The risk that these upgrades aim at", low=0, optional=True, tracked=False
    )

    @classmethod
    def of(cls, grid: Grid, added: np.ndarray) -> Self:
        """From a count of added circuits for every branch of the grid."""
        return cls.build(
            {"branch": grid.labels("branch")[added > 0]}, added_circuits=added[added > 0]
        )

    def on_every_branch(self, grid: Grid) -> np.ndarray:
        """The count of added circuits for every branch of the grid."""
        added = self.added_circuits.to_series().reindex(grid.labels("branch"), fill_value=0)
        return added.to_numpy(copy=True)

    def apply(self, grid: Grid) -> Grid:
        """The scenario's grid with these circuits in parallel: admittances and ratings add up."""
        upgraded = grid.labels("branch").get_indexer(self.labels("branch"))
        added = self.added_circuits.values
        existing = grid.circuits.values[upgraded]
        reactance = grid.x_pu.values[upgraded]
        rating = grid.rating.values[upgraded]
        circuit_x = self.circuit_x_pu.values if "circuit_x_pu" in self else reactance * existing
        circuit_rating = (
            self.circuit_rating.values if "circuit_rating" in self else rating / existing
        )
        admittance_growth = 1 + added * reactance / circuit_x

        changed = ("x_pu", "r_pu", "b_pu", "rating", "circuits")
        new = {name: grid.data[name].values.copy() for name in changed}
        new["x_pu"][upgraded] /= admittance_growth
        new["r_pu"][upgraded] /= admittance_growth
        new["b_pu"][upgraded] *= 1 + added / existing
        new["rating"][upgraded] += np.where(rating > 0, added * circuit_rating, 0)
        new["circuits"][upgraded] += added
        invested = float(self.cost.sum()) if "cost" in self else 0.0
        return grid.replace(**new, upgrade_cost=invested or None)

    def problems(self) -> Iterator[str]:
        """A circuit without reactance."""
        if "circuit_x_pu" in self and (zero := self.circuit_x_pu.values == 0).any():
            yield f"circuit_x_pu: is 0 at branch={listing(self.labels('branch')[zero])}"

    def figures(self) -> dict[str, xr.DataArray]:
        """The circuits and their cost, in all."""
        return {
            name: self.data[name].sum(keep_attrs=True)
            for name in ("added_circuits", "cost")
            if name in self
        }

    def headlines(self) -> dict[str, str]:
        """Which branches have more circuits, and at what cost."""
        added = self.added_circuits.to_series()
        if not added.any():
            return {"Circuits added": "none"}
        names = listing(f"{branch} +{count}" for branch, count in added[added > 0].items())
        text = f"{added.sum()} ({names})"
        if "cost" in self:
            text += f", for {float(self.cost.sum()) / 1e6:,.1f} million {self.currency}"
        return {"Circuits added": text}
