"""Security `overload`: adds parallel circuits to overloaded branches."""

import numpy as np
from pydantic import Field

import nexus
from nexus.messages import listing
from nexus_interfaces import Dispatch, Grid, GridUpgrades
from nexus_kit.grid import OVERLOAD_SLACK, Network, focus_branches, worst_loading

# A new circuit relieves its neighbours too. So of every few overloaded branches only one gets a
# circuit, before the flows are worked out again.
_ONE_IN = 5


class Options(nexus.Options):
    """The options of `overload`."""

    n_minus_1: bool = Field(
        False, description="Also check the loss of each circuit of the focus zone."
    )
    max_loading: float = Field(
        1.0, gt=0, description="The share of its rating that a branch may carry."
    )
    max_added_circuits: int = Field(
        10,
        ge=0,
        description="The most circuits that are added to one branch. What stays overloaded is "
        "reported.",
    )


@nexus.module(slot="security")
def overload(
    grid: Grid, dispatch: Dispatch, last: GridUpgrades | None, options: Options
) -> GridUpgrades:
    """Add parallel circuits until no branch of the focus zone is overloaded by this dispatch."""
    watched = focus_branches(grid)
    limit = options.max_loading + OVERLOAD_SLACK
    added = last.on_every_branch(grid) if last else np.zeros(len(grid.labels("branch")), int)
    while len(watched):
        network = Network(GridUpgrades.of(grid, added).apply(grid))
        flows = network.flows_of(dispatch, watched)
        loading = worst_loading(network, watched, flows, options.n_minus_1, limit)
        overloaded = loading > limit
        candidates = np.flatnonzero(overloaded & (added[watched] < options.max_added_circuits))
        if not len(candidates):
            _warn_of(grid, watched[overloaded], loading[overloaded])
            break
        worst_first = candidates[np.argsort(-loading[candidates].round(6), kind="stable")]
        chosen = worst_first[: 1 + len(candidates) // _ONE_IN]
        added[watched[chosen]] += 1
    return GridUpgrades.of(grid, added)


def _warn_of(grid: Grid, branches: np.ndarray, loading: np.ndarray) -> None:
    if len(branches):
        labels = grid.labels("branch")[branches]
        names = [f"{label} ({value:.0%})" for label, value in zip(labels, loading, strict=True)]
        nexus.warn(f"still overloaded with max_added_circuits reached: {listing(names)}")
