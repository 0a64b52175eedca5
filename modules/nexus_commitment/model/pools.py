"""The offers that tie no hour to another: other units', demand bids, shedding and dumping."""

import numpy as np

from nexus_commitment.model.statement import Statement
from nexus_interfaces.arrays import share


class Pools:
    """Equal offers at one place are one variable, and share what it gives pro rata.

    Their volumes follow the outcome of wind and sun, so they are set after the model is stated.

    Attributes:
        units: Their positions in the fleet.
        load: MW by (time, place).
    """

    def __init__(self, stated: Statement) -> None:
        setting = self._setting = stated.setting
        window = stated.window
        fleet = setting.fleet
        generates = np.flatnonzero(np.isin(fleet.kind.values, ("thermal", "variable")))
        self.units = np.setdiff1d(generates, setting.plants.units)
        self._steps = setting.offers.of(self.units)
        self._pools = np.unique(self._steps.pool)
        capacity = np.tile(fleet.capacity.values, (len(window), 1))
        self._must_run = window.by_step(fleet.must_run(window.hours, capacity))[:, self.units]
        if len(self._pools):
            price = stated.prices[:, self._pools]
            accepted = stated.variable("accepted", len(self._pools), per_hour=price)
            stated.feed(accepted, setting.offers.pool_place[self._pools])

        load = setting.load.total.through(setting.places.from_buses)
        self.load = window.by_step(load.at(window.hours))
        bids = setting.demand_bids
        volume = window.by_step(bids.volumes(window.hours))
        if len(bids.price):
            unbought = stated.variable("unbought", len(bids.price), volume, per_hour=bids.price)
            stated.feed(unbought, bids.pool_place)

        options = setting.options
        places = len(setting.places)
        sheddable = np.maximum(self.load - volume @ bids.to_places, 0)
        stated.supply += stated.variable("shed", places, sheddable, per_hour=options.price_cap)
        stated.supply -= stated.variable("surplus", places, per_hour=-options.price_floor)

    def _offered(self, available: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the whole fleet's MW by (time, unit): what must run, and each step's MW above."""
        own = available[:, self.units]
        must_run = np.minimum(self._must_run, own)
        return must_run, self._steps.volumes(must_run, own, own)

    def volumes(self, available: np.ndarray) -> np.ndarray:
        """MW by (time, pool)."""
        return self._steps.pooled(self._offered(available)[1])[:, self._pools]

    def remaining_load(self, available: np.ndarray) -> np.ndarray:
        """Less what must run, in MW by (time, place)."""
        return self.load - self._offered(available)[0] @ self._setting.places.from_units[self.units]

    def output(self, available: np.ndarray, accepted: np.ndarray) -> np.ndarray:
        """MW by (time, unit of its own), from those accepted by (time, pool)."""
        must_run, offered = self._offered(available)
        volumes = self._steps.pooled(offered)
        shares = np.zeros(volumes.shape)
        shares[:, self._pools] = share(accepted, volumes[:, self._pools]).clip(0, 1)
        return must_run + self._steps.accepted(offered, shares)
