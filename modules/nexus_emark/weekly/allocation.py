"""The option `allocation`, which overrides the scenario's borders."""

from collections.abc import Mapping

import numpy as np

from nexus import InputError, warn
from nexus.messages import listing, suggest
from nexus_interfaces import MarketDesign


def with_allocation(design: MarketDesign, chosen: Mapping[str, str], coupling: str) -> MarketDesign:
    """A single border's entry wins over a zone's, and holds both ways."""
    source = design.from_zone.values
    target = design.to_zone.values
    allocation = np.full(len(source), "implicit", object)
    if "allocation" in design:
        allocation[:] = design.allocation.values
    for name in sorted(chosen, key=lambda name: (">" in name, name)):
        ends = name.split(">")
        touches = np.array([np.isin(source, ends), np.isin(target, ends)])
        is_meant = touches.sum(axis=0) == len(ends)
        if not is_meant.any():
            hint = suggest(name, [*np.unique(source), *design.labels("border")])
            raise InputError(f"allocation: {name!r} is no border, nor a zone with one. {hint}")
        allocation[is_meant] = chosen[name]

    is_auctioned = allocation != "implicit"
    wanted = design.coupling.values if coupling == "scenario" else coupling
    for kind, effect in (("fb", "so their NTC holds"), ("unlimited", "but unlimited lifts that")):
        if len(borders := design.labels("border")[is_auctioned & (wanted == kind)]):
            warn(f"the capacity of {listing(borders)} is auctioned, {effect}")
    return design.replace(allocation=allocation.astype(str) if is_auctioned.any() else None)
