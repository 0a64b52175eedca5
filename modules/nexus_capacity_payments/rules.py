"""How much flexible and firm capacity a zone needs, and has: (4.1) to (4.4)."""

import re
from dataclasses import dataclass

import numpy as np

from nexus import warn
from nexus.messages import listing
from nexus_interfaces import Fleet
from nexus_kit.forecasts import forecasts_of
from nexus_kit.investments import plant_type_of

_RESERVE_MW = 123.9  # (4.1)
_RESERVE_PER_MW = 0.0135  # of mean load, wind and solar capacity
_CAPACITY_PER_RESERVE = 12  # five minutes of a plant that takes an hour to ramp fully
# (4.3), by day and by night: the shares of the peak, and of wind and solar capacity, that count.
_WORST_CASES = ((0.93, 0.026, 0.041), (0.84, 0.037, 0.0))
_SAFETY_FACTOR = 1.1
_FIRM_SHARE = {"river": 0.6, "dam": 0.3, "storage": 0.2, "wind": 0.0, "solar": 0.0}  # all else 1
_FLEXIBLE = ("gas", "open-cycle gas", "dam", "storage")
_RIVER = "ror|river|hydr|wasser|idro|eau"


@dataclass(frozen=True)
class Adequacy:
    """One zone's, in MW."""

    flexible_needed: float
    flexible: float
    firm_needed: float
    firm: float


def roles_of(fleet: Fleet) -> np.ndarray:
    """What each unit counts as. A warning lists that by technology."""
    roles = []
    forecasts = forecasts_of(fleet)
    for name, kind, forecast in zip(
        fleet.technology.values, fleet.kind.values, forecasts, strict=True
    ):
        if kind in ("dam", "storage"):
            roles.append(kind)
        elif kind == "thermal":
            roles.append(plant_type_of(name) or "other")
        elif forecast in ("wind", "solar"):
            roles.append(forecast)
        else:
            roles.append("river" if re.search(_RIVER, name, re.IGNORECASE) else "other")
    said = sorted(
        {f"{name} as {role}" for name, role in zip(fleet.technology.values, roles, strict=True)}
    )
    warn(f"for adequacy, technologies count so, and other as fully firm: {listing(said, 30)}")
    return np.array(roles)


def adequacy(demand: np.ndarray, roles: np.ndarray, capacity: np.ndarray) -> Adequacy:
    """From a zone's hourly demand, and the roles and the MW of its units."""
    wind = capacity[roles == "wind"].sum()
    solar = capacity[roles == "solar"].sum()
    reserve = _RESERVE_MW + _RESERVE_PER_MW * (demand.mean() + wind + solar)
    worst = max(
        peak * demand.max() - windy * wind - sunny * solar for peak, windy, sunny in _WORST_CASES
    )
    return Adequacy(
        flexible_needed=_CAPACITY_PER_RESERVE * reserve,
        flexible=capacity[np.isin(roles, _FLEXIBLE)].sum(),
        firm_needed=_SAFETY_FACTOR * worst,
        firm=capacity @ [_FIRM_SHARE.get(role, 1.0) for role in roles],
    )
