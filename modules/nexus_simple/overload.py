"""Security `overload`: adds parallel circuits to overloaded branches."""

import numpy as np
from pydantic import Field

import nexus
from nexus.errors import listing
from nexus_interfaces import Dispatch, Grid, GridUpgrades

_SLACK = 1e-5  # a schedule in single precision may pass a rating that the market only reached


class Options(nexus.Options):
    n_minus_1: bool = Field(False, description="Also check the loss of each circuit of the focus zone.")
    max_loading: float = Field(1.0, gt=0, description="The share of its rating that a branch may carry.")
    max_added_circuits: int = Field(10, ge=0, description="For each branch. What stays overloaded is reported.")


@nexus.module(slot="security")
def overload(grid: Grid, dispatch: Dispatch, last: GridUpgrades | None, options: Options) -> GridUpgrades:
    """Add parallel circuits until no branch of the focus zone is overloaded by this dispatch."""
    from nexus_grid.network import Network
    from nexus_grid.outages import worst_loading
    from nexus_grid.topology import focus_branches

    watched, limit = focus_branches(grid), options.max_loading + _SLACK
    added = last.on_every_branch(grid) if last else np.zeros(len(grid.labels("branch")), int)
    while len(watched):
        network = Network(GridUpgrades.of(grid, added).apply(grid))
        loading = worst_loading(network, watched, network.flows_of(dispatch, watched), options.n_minus_1, limit)
        candidates = np.flatnonzero((loading > limit) & (added[watched] < options.max_added_circuits))
        if not len(candidates):
            _warn_of(grid, watched[loading > limit], loading[loading > limit])
            break
        # A new circuit relieves its neighbours too, so only the worst few get one before flows are worked out again.
        worst_first = candidates[np.argsort(-loading[candidates].round(6), kind="stable")]
        added[watched[worst_first[: 1 + len(candidates) // 5]]] += 1
    return GridUpgrades.of(grid, added)


def _warn_of(grid: Grid, branches: np.ndarray, loading: np.ndarray) -> None:
    if len(branches):
        names = (f"{name} ({value:.0%})" for name, value in zip(grid.labels("branch")[branches], loading, strict=True))
        nexus.warn(f"still overloaded with max_added_circuits reached: {listing(names)}")
