"""The flow-based domain, as the market has it with its default options."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nexus_centiv.days import Days
from nexus_centiv.nodes import NO_BORDER, Nodes
from nexus_interfaces import Grid, Investments, MarketDesign
from nexus_kit import markets
from nexus_kit.grid import Network
from nexus_kit.options import CouplingOptions


@dataclass(frozen=True)
class FlowBased:
    """ptdf · trade ≤ margins, in place of the NTCs of the borders that it covers

    Attributes:
        covers: By border of the market design.
        ptdf: By (the plan's path, row).
        margins: MW by (snapshot, row). None is below 0, so the plan may always do without trade.
    """

    covers: np.ndarray
    ptdf: np.ndarray
    margins: np.ndarray

    @classmethod
    def of(
        cls,
        grid: Grid,
        fleet: Investments,
        design: MarketDesign,
        nodes: Nodes,
        days: Days,
        coupling: str,
    ) -> Self | None:
        """None if no border is flow-based."""
        if coupling == "atc" or (coupling == "scenario" and "fb" not in design.coupling.values):
            return None
        options = CouplingOptions.model_validate({"coupling": coupling})
        load = markets.Load(grid, fleet)
        zonal = markets.ZonalTransmission.of(Network(grid), fleet, load, design, options)
        if zonal.domain is None:
            return None
        paths = zonal.paths
        declared = paths.borders.labels.get_indexer(design.labels("border"))
        over_ac = paths.to_borders * ~paths.is_link[:, None]  # (the market's path, its border)
        by_border = (zonal.domain.ptdf @ over_ac)[:, declared].T
        border = nodes.paths.border.to_numpy()
        counts = (border != NO_BORDER) & ~nodes.paths.is_link.to_numpy()
        margins = zonal.domain.remaining(slice(None), None)[:, zonal.domain.movable]
        return cls(
            covers=paths.flow_based[declared],
            ptdf=by_border[border] * counts[:, None],
            margins=np.maximum(days.mean(margins), 0),
        )
