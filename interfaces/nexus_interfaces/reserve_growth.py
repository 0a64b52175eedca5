"""Reserves that grow with new wind and PV, for every module that makes `investments`."""

from typing import Literal

import numpy as np
from pydantic import Field

import nexus
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.technologies import weather_of


class ReserveGrowth(nexus.Options):
    """The defaults are those of ETH's published CentIv."""

    frr_up_per_wind: float = Field(0.0615, ge=0, description="MW of upward FRR for each added MW of wind.")
    frr_down_per_wind: float = Field(0.0654, ge=0, description="MW of downward FRR for each added MW of wind.")
    frr_up_per_pv: float = Field(0.0080, ge=0, description="MW of upward FRR for each added MW of PV.")
    frr_down_per_pv: float = Field(0.0085, ge=0, description="MW of downward FRR for each added MW of PV.")
    weather_technologies: dict[str, Literal["wind", "pv", "other"]] = Field(
        default_factory=dict, description="Technologies that are wind, pv or other, where the name does not tell."
    )

    def weather(self, technology: str) -> str | None:
        if technology in self.weather_technologies:
            return self.weather_technologies[technology]
        return weather_of(technology)

    def per_mw(self, direction: str, technologies: np.ndarray) -> np.ndarray:
        """The FRR, `up` or `down`, that one MW of each of these variable technologies adds."""
        kinds = [self.weather(str(technology)) for technology in technologies]
        for technology in sorted({str(name) for name, kind in zip(technologies, kinds, strict=True) if kind is None}):
            nexus.warn(f"added {technology} adds no reserves; if it is wind or pv, say so in weather_technologies")
        return np.array([getattr(self, f"frr_{direction}_per_{kind}", 0.0) for kind in kinds])

    def grown(self, investments: Investments, grid: Grid, distributed_pv: float = 0.0) -> Investments:
        """With the focus zone's FRR raised for its added variable units, and for MW of PV outside the fleet."""
        new = investments.added.values & (investments.kind.values == "variable") & grid.in_focus(investments.unit_bus)
        technologies = np.append(investments.technology.values[new], "pv")
        capacity = np.append(investments.capacity.values[new], distributed_pv)
        focus = grid.labels("zone") == grid.focus_zone
        raised = {
            f"frr_{way}_requirement": investments.data[f"frr_{way}_requirement"].values
            + focus * (self.per_mw(way, technologies) @ capacity)
            for way in ("up", "down")
        }
        return investments.replace(**raised)
