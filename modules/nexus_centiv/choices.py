"""All that the plan decides once for the whole year, as one list."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from nexus_interfaces import Investments

# Of equal candidates, each later one costs this share more. Else the solver's path picks the site.
_LATER_SITE = 1e-6
_KEEP_AT_A_TIE = 1e-6  # likewise, for a plant that just earns its fixed cost
_NOISE = 1e-4


class Choices:
    """Each is a size: of a new unit, of an enlargement, or the share of a unit that is kept.

    Attributes:
        table: By (kind, name): its `potential`, its `annual_cost` for each unit of size, the
            `block` that it comes in, and the `markup` on its cost that breaks ties.
        decided: The sizes, if they are no longer open.
    """

    def __init__(
        self,
        candidates: pd.DataFrame,
        enlargeable: pd.DataFrame,
        fleet: Investments,
        kept: pd.Index,
    ) -> None:
        new = candidates.assign(annual_cost=candidates.annuity + candidates.fixed_cost)
        new["markup"] = _LATER_SITE * candidates.groupby(["technology", "annuity"]).cumcount()
        larger = enlargeable.assign(annual_cost=enlargeable.annuity + enlargeable.fixed_cost)
        fixed_cost = (fleet.fixed_cost * fleet.capacity).to_series()[kept]
        staying = pd.DataFrame(
            {"annual_cost": fixed_cost, "potential": 1, "markup": -_KEEP_AT_A_TIE}
        )
        columns = ["potential", "annual_cost", "block", "markup"]
        parts = {"new": new, "enlarged": larger, "kept": staying}
        self.table = pd.concat(
            {kind: part.reindex(columns=columns).astype(float) for kind, part in parts.items()}
        ).fillna(0)
        self.decided: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.table)

    def positions(self, kind: str, names: Iterable[str]) -> np.ndarray:
        """Where each of these is in the list, or −1."""
        known = {name: at for at, (own, name) in enumerate(self.table.index) if own == kind}
        return np.array([known.get(name, -1) for name in names], int)

    def enlarging(self, table: str, rows: Iterable[str]) -> np.ndarray:
        """The same for the rows of one of the scenario's tables."""
        return self.positions("enlarged", [f"{table}:{row}" for row in rows])

    def sizes(self, kind: str, values: np.ndarray) -> pd.Series:
        """By name, from a solution's `values` by position, without the solver's rounding."""
        sizes = np.minimum(values[: len(self)], self.table.potential)
        own = sizes[self.table.index.get_level_values(0) == kind].droplevel(0)
        return own.where(own > _NOISE, 0.0)

    def annual_cost(self, values: np.ndarray) -> float:
        """Of what is built, less the fixed cost that retirement saves."""
        is_kept = self.table.index.get_level_values(0) == "kept"
        return float((values[: len(self)] - is_kept) @ self.table.annual_cost)
