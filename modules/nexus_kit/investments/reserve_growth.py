"""Reserves that grow with new wind and PV, for every module that makes `investments`."""

from typing import Literal

import numpy as np
from pydantic import Field

import nexus
from nexus_interfaces import Fleet, Grid, Investments
from nexus_kit.investments.technologies import said_of, weather_of


class ReserveGrowth(nexus.Options):
    """How FRR grows with added wind and PV. The defaults are those of ETH's published CentIv."""

    frr_up_per_wind: float = Field(
        0.0615, ge=0, description="MW of upward FRR for each added MW of wind."
    )
    frr_down_per_wind: float = Field(
        0.0654, ge=0, description="MW of downward FRR for each added MW of wind."
    )
    frr_up_per_pv: float = Field(
        0.0080, ge=0, description="MW of upward FRR for each added MW of PV."
    )
    frr_down_per_pv: float = Field(
        0.0085, ge=0, description="MW of downward FRR for each added MW of PV."
    )
    weather_technologies: dict[str, Literal["wind", "pv", "other"]] = Field(
        default_factory=dict,
        description="Technologies that are wind, pv or other, where the name does not tell.",
    )

    def per_mw(self, direction: str, technologies: np.ndarray, fleet: Fleet) -> np.ndarray:
        """The FRR, `up` or `down`, that one MW of each of these variable technologies adds."""
        if not any(getattr(self, f"frr_{direction}_per_{own}") for own in ("wind", "pv")):
            return np.zeros(len(technologies))
        weather = said_of(fleet, "weather") | self.weather_technologies
        for name in sorted(set(technologies) - weather.keys()):
            weather[name] = weather_of(name)
            if weather[name] is None:
                nexus.warn(
                    f"added {name} adds no reserves; "
                    "if it is wind or pv, say so in weather_technologies"
                )
            elif weather[name] not in name.lower():
                nexus.warn(f"for its reserves, added {name} is taken as weather: {weather[name]}")
        options = [f"frr_{direction}_per_{weather[name]}" for name in technologies]
        return np.array([getattr(self, option, 0.0) for option in options])

    def grown(self, investments: Investments, grid: Grid, rooftop_pv: float = 0.0) -> Investments:
        """With the focus zone's FRR raised for its added variable units and for rooftop PV."""
        is_variable = investments.kind.values == "variable"
        new = investments.added.values & is_variable & grid.in_focus(investments.unit_bus)
        technologies = investments.technology.values[new]
        capacity = investments.capacity.values[new]
        focus = grid.labels("zone") == grid.focus_zone
        raised = {}
        for way in ("up", "down"):
            name = f"frr_{way}_requirement"
            growth = self.per_mw(way, technologies, investments) @ capacity
            growth += getattr(self, f"frr_{way}_per_pv") * rooftop_pv
            raised[name] = investments.data[name].values + focus * growth
        return investments.replace(**raised)
