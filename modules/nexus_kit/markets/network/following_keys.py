"""Shift keys that follow an earlier clearing of the same hours (Meberg's section 2.6)."""

import numpy as np

from nexus_kit.grid import shift_keys
from nexus_kit.markets.load import Load
from nexus_kit.markets.network.domain import Domain, HourlyDomain
from nexus_kit.markets.places import Places
from nexus_kit.options import CouplingOptions


def with_keys_of(
    domain: Domain,
    output: np.ndarray,
    hours: slice,
    buses: Places,
    load: Load,
    options: CouplingOptions,
) -> Domain:
    """The domain of a month, for the `output` in MW by (time, unit) that its pre-run came to.

    A zone in which no bus has any weight keeps the keys that it had.
    """
    if options.gsk == "dispatch":
        weights = np.maximum(output, 0) @ buses.from_units  # MW by (time, bus)
    else:
        weights = output @ buses.from_units - load.total.at(hours)
    before = domain.gsk.sum(axis=1)

    def keys(by_bus: np.ndarray) -> np.ndarray:
        return shift_keys(load.zones.of_bus, np.maximum(by_bus, 0), fallback=before)

    if options.gsk_period == "hour":
        return HourlyDomain(domain, [keys(hour) for hour in weights])
    return domain.with_keys(keys(weights.mean(axis=0)))
