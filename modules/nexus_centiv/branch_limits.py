"""The ratings of the focus zone's branches. Few ever bind, so each is added once it is broken."""

import numpy as np
import xarray as xr

from nexus_centiv.stating import ExpansionModel
from nexus_kit.lp import axis, table

_OVERLOAD = 1e-6  # the share of its rating from which a branch's limit enters
_NEGLIGIBLE_PTDF = 1e-9


class BranchLimits:
    """± (PTDF · injection + loop flow) ≤ rating

    Attributes:
        added: The limits in the model, in its order. Each is a position in the flattened table by
            (direction, snapshot, branch).
    """

    def __init__(self, lp: ExpansionModel) -> None:
        self._lp = lp
        self._network = lp.problem.nodes.network
        self._rating = self._network.grid.flow_limits()
        self._shape = (2, len(lp.steps), len(self._rating))
        self.added = np.zeros(0, int)

    def add_broken(self, injections: np.ndarray) -> bool:
        """Those that these MW by (snapshot, bus) break. Tells whether there were any."""
        if not len(self._rating):
            return False
        flows = self._network.flows(injections)
        is_broken = np.array([flows, -flows]) > self._rating * (1 + _OVERLOAD)
        return self.add(np.setdiff1d(np.flatnonzero(is_broken), self.added))

    def add(self, limits: np.ndarray) -> bool:
        """Those of them that this grid has. Tells whether there were any."""
        limits = limits[limits < np.prod(self._shape)]
        limits = limits[np.isfinite(self._rating[limits % max(len(self._rating), 1)])]
        if not len(limits):
            return False
        self.added = np.append(self.added, limits)
        direction, snapshot, branch = np.unravel_index(limits, self._shape)
        sign = np.where(direction, -1, 1)
        branches, of_limit = np.unique(branch, return_inverse=True)
        ptdf = self._network.ptdf(branches)[of_limit] * sign[:, None]  # (limit, bus)
        ptdf[np.abs(ptdf) <= _NEGLIGIBLE_PTDF] = 0

        limit = axis("limit", len(limits))
        injection = self._lp.model.variables["injection"]
        in_its_hour = injection.isel(time=xr.DataArray(snapshot, [limit]), drop=True)
        flow = (in_its_hour * table(ptdf, limit, injection.indexes["bus"])).sum("bus")
        room = self._rating[branch] - sign * self._network.loop_flow[branch]
        self._lp.model.add_constraints(flow <= table(room, limit))
        return True
