"""Limits that are too many to state, and of which few ever bind."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nexus_kit.grid import Network

_NEGLIGIBLE = 1e-8  # a smaller PTDF is rounding, and would only fill the solver's matrix


@dataclass(frozen=True)
class LazyRows:
    """weights · x ≤ a limit, for the values x along one variable's last axis.

    Attributes:
        variable: Its name.
        excess: From its values by (…, item), how far each row is broken, with the rows last.
        weights: From some rows, their weights by (row, item).
    """

    variable: str
    excess: Callable[[np.ndarray], np.ndarray]
    weights: Callable[[np.ndarray], np.ndarray]

    @classmethod
    def of_branches(
        cls, network: Network, variable: str, to_buses: Any, given: np.ndarray | float = 0.0
    ) -> "LazyRows":
        """|flow| ≤ rating, where the MW into the AC grid are  variable @ to_buses + given."""
        rating = network.grid.flow_limits()

        def excess(values: np.ndarray) -> np.ndarray:
            flow = network.flows(values.reshape(-1, values.shape[-1]) @ to_buses + given)
            return np.hstack([flow - rating, -flow - rating])

        def weights(rows: np.ndarray) -> np.ndarray:
            way, branch = np.divmod(rows, len(rating))
            ptdf = network.ptdf(branch) @ to_buses.T * np.where(way, -1, 1)[:, None]
            return np.where(np.abs(ptdf) > _NEGLIGIBLE, ptdf, 0)

        return cls(variable, excess, weights)
