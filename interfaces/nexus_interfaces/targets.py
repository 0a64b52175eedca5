"""Judges the targets on a schedule."""

from dataclasses import dataclass

import numpy as np

from nexus_interfaces.arrays import to_year
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.sectors import Sectors

# A schedule is in single precision. A miss below this share of the zone's demand is rounding.
_NOISE_SHARE = 1e-6
_NOISE_TONNES = 0.5


@dataclass(frozen=True)
class Verdict:
    """How one target fares, in `unit` a year."""

    wanted: float
    reached: float
    shortfall: float
    unit: str = "MWh"


def judged(
    output: np.ndarray, load: np.ndarray, grid: Grid, investments: Investments
) -> dict[str, Verdict]:
    """By target. `output` is MW by (time, unit), and `load` by (time, bus)."""
    if "renewable_target" not in investments and "winter_import_limit" not in investments:
        return {}
    scale = to_year(investments.labels("time"))
    zone_load = load[:, grid.in_focus()].sum(axis=1, dtype=float)
    noise = _NOISE_SHARE * np.abs(zone_load).sum() * scale
    verdicts = {}
    if "renewable_target" in investments:
        wanted = investments.renewable_target.item()
        counted = output[:, investments.counts_as_renewable.values]
        reached = np.maximum(counted, 0).sum(dtype=float) * scale + _from_roofs(investments, scale)
        missing = wanted - reached
        verdicts["renewable_target"] = Verdict(wanted, reached, missing * (missing > noise))
    if "winter_import_limit" in investments:
        wanted = investments.winter_import_limit.item()
        zone_output = output[:, grid.in_focus(investments.unit_bus)].sum(axis=1, dtype=float)
        reached = float((zone_load - zone_output) @ investments.winter_hours.values)
        excess = reached - wanted
        verdicts["winter_import_limit"] = Verdict(wanted, reached, excess * (excess > noise))
    return verdicts


def cap_judged(
    output: np.ndarray, converted: np.ndarray, grid: Grid, investments: Investments
) -> Verdict:
    """`output` is MW by (time, unit), and `converted` by (time, converter)."""
    per_mwh = investments.draws()[:, -1]
    by_unit = np.maximum(output[:, per_mwh != 0], 0).sum(axis=0, dtype=float)
    by_converter = converted.sum(axis=0) * Sectors(grid, investments).converter_accounts[:, -1]
    tonnes = np.append(by_unit * per_mwh[per_mwh != 0], by_converter)
    tonnes *= to_year(investments.labels("time"))
    wanted = investments.co2_cap.item()
    excess = tonnes.sum() - wanted
    is_missed = excess > _NOISE_SHARE * np.abs(tonnes).sum() + _NOISE_TONNES
    return Verdict(wanted, tonnes.sum(), excess * is_missed, unit="t")


def _from_roofs(investments: Investments, scale: float) -> float:
    possible = float(investments.data.get("distributed_generation", 0))
    if "curtailment" not in investments:
        return possible
    return possible - investments.curtailment.values.sum(dtype=float) * scale
