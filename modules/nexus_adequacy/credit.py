"""Capacity credits by EENS: the load that something lets a zone add, and the firm MW it equals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from nexus import InputError, warn
from nexus.messages import suggest
from nexus_adequacy.estimates import standard_error
from nexus_adequacy.sampling import Sampler, Samples
from nexus_adequacy.study import Study, Variation
from nexus_interfaces import Adequacy
from nexus_kit.markets import Load, Paths

_TOLERANCE = 1e-3  # of the capacity
_SLOPE_STEP = 0.02  # likewise: over which the slope of EENS is taken, for the credit's error
_TINY = 1e-6  # of the EENS without it, so that an EENS of 0 has a logarithm


@dataclass(frozen=True)
class Subject:
    """What is credited: the system `without` it, the `zone` whose EENS counts, and its `mw`."""

    without: Variation
    zone: int
    mw: float


def subject_of(study: Study, name: str) -> Subject:
    """A unit; a technology of the focus zone, or as `zone:technology`; or a border, into a zone."""
    grid = study.grid
    fleet = study.fleet
    zone_of = grid.zones_of(fleet.unit_bus)
    technology = pd.Index(fleet.technology.values)
    at_home = technology.where(grid.in_focus(fleet.unit_bus), "")
    ways = (fleet.labels("unit"), at_home, grid.labels("zone")[zone_of] + ":" + technology)
    for labels in ways:
        if len(units := np.flatnonzero(labels == name)):
            mw = float(fleet.capacity.values[units].sum())
            return Subject(Variation(tuple(units.tolist())), int(zone_of[units[0]]), mw)
    design = fleet.design_as_built(study.design)
    paths = Paths(fleet.grid_as_built(grid), design, Load(grid, fleet).zone_area, "atc")
    borders = paths.borders
    if name not in borders.labels:
        known = {label for labels in (*ways, borders.labels) for label in labels} - {""}
        raise InputError(
            f"credit: {name!r} is no unit, technology or border. {suggest(name, known)}"
        )
    border = borders.labels.get_loc(name)
    mw = min(paths.ntc[:, border].max(), paths.capacity[paths.border == border].sum())
    return Subject(Variation(closed_border=name), int(borders.target[border]), float(mw))


def with_credits(
    adequacy: Adequacy, sampler: Sampler, base: Samples, subjects: dict[str, Subject]
) -> Adequacy:
    """All on the draws of the `base`, so that a difference in EENS is sharp."""
    found = {}
    for name, subject in subjects.items():
        if credits := _credits(sampler, base, subject):
            found[name] = credits
        else:
            warn(f"{name} gets no capacity credit, as no sample is short even without it")
    if not found:
        return adequacy
    table = pd.DataFrame.from_dict(found, "index")
    data = adequacy.data.assign_coords(credited=table.index.to_numpy(str))
    return Adequacy(data).replace(**{name: own.to_numpy() for name, own in table.items()})


def _credits(sampler: Sampler, base: Samples, subject: Subject) -> dict[str, float] | None:
    @cache
    def energy(variation: Variation, added_mw: float) -> np.ndarray:
        varied = replace(variation, added_load=(subject.zone, added_mw))
        is_base = variation == Variation() and not added_mw
        samples = base if is_base else sampler.samples(varied, base.energy.shape[1])
        return samples.energy[..., subject.zone]

    with_it = energy(Variation(), 0.0)
    without = energy(subject.without, 0.0)
    if not without.any():
        return None
    can_fail = sampler.study.can_fail
    tiny = _TINY * without.mean()
    elcc = _matched(lambda mw: energy(Variation(), mw), without, subject.mw, tiny, can_fail)
    efc = _matched(lambda mw: energy(subject.without, -mw), with_it, subject.mw, tiny, can_fail)
    names = ("elcc", "elcc_error", "efc", "efc_error", "credited_capacity")
    return dict(zip(names, (*elcc, *efc, subject.mw), strict=True))


def _matched(
    energy: Callable[[float], np.ndarray],
    wanted: np.ndarray,
    most: float,
    tiny: float,
    can_fail: bool,
) -> tuple[float, float]:
    """The MW at which the mean `energy` is the `wanted` one, and their standard error."""

    def miss(mw: float) -> float:
        """EENS is nearly exponential in the load, so this is nearly linear."""
        return np.log((energy(mw).mean() + tiny) / (max(wanted.mean(), tiny) + tiny))

    if miss(0.0) * miss(most) >= 0:
        mw = min((0.0, most), key=lambda end: abs(miss(end)))
    else:
        mw = brentq(miss, 0.0, most, xtol=_TOLERANCE * most * (1 if can_fail else _TOLERANCE))
    if not (can_fail and most):
        return mw, 0.0
    step = _SLOPE_STEP * most * (-1 if mw > most / 2 else 1)
    slope = abs((energy(mw + step) - energy(mw)).mean() / step)
    error = float(standard_error(energy(mw) - wanted, can_fail))
    return mw, min(error / slope, most) if slope else 0.0
