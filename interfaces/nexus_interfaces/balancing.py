"""The schedule after forecast errors and outages, and what it took to balance them."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from nexus import Attribute, Variable, derived
from nexus.messages import listing
from nexus_interfaces.adjusted import AdjustedDispatch
from nexus_interfaces.arrays import share
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.market import Market
from nexus_interfaces.redispatch import Redispatch

_NOISE_MWH = 1e-3
_QUARTER_HOURS = 0.25


def _by_quarter(meaning: str) -> Variable:
    return Variable("time quarter zone", "MW", meaning)


def _money(meaning: str) -> Variable:
    return Variable("time zone", "{currency}", meaning)


class Balancing(AdjustedDispatch, name="balancing"):
    """A dispatch with each hour's means of what has really happened.

    A volume is positive where supply is raised, and a payment where the units get it.
    """

    currency = Attribute(str, "The currency of all money")

    imbalance = _by_quarter("Wind + solar − outages − demand, each against its forecast")
    outage = Variable("time zone", "MW", "Output lost to outages", low=0)
    shed = Variable(
        "time zone", "MW", "What is left of the load that was shed before", low=0, optional=True
    )
    surplus = Variable(
        "time zone", "MW", "What is left of the energy that was dumped", low=0, optional=True
    )
    after_redispatch = Variable(
        "", "1", "Whether it starts from the redispatched schedule", dtype="bool", optional=True
    )
    intraday_volume = Variable("time zone", "MW", "Traded in the intraday auction")
    intraday_price = Variable(
        "time zone", "{currency}/MWh", "Its price; without any trade, the day-ahead one"
    )
    untraded = Variable("time zone", "MW", "What found no offer there, and is left to reserves")
    secondary_need = _by_quarter("The part of the reserves' task that is for secondary reserve")
    tertiary_need = _by_quarter("The part that lasts, and is for tertiary reserve")
    secondary_activation = _by_quarter("What secondary reserve gave")
    tertiary_activation = _by_quarter("What tertiary reserve gave")
    uncovered = _by_quarter("What they could not give. It is taken off the load")

    intraday_payment = _money("Volume × price")
    secondary_payment = _money("At its share of the day-ahead price")
    tertiary_payment = _money("As bid")
    cost = _money("The change in production cost")
    revenue = Variable("unit", "{currency}", "Of all three, over the horizon")
    margin = Variable("unit", "{currency}", "That revenue, less what the unit asked for it")

    def broken_laws(
        self, investments: Investments, grid: Grid | None = None, market: Market | None = None
    ) -> Iterator[str]:
        """Those of any dispatch, but that wind and sun may beat their forecast."""
        is_variable = investments.kind.values == "variable"
        profile = np.where(is_variable, "", investments.availability.values)
        yield from super().broken_laws(investments.replace(availability=profile), grid, market)

    @derived
    def reservoirs_after_balancing(self, investments: Investments, market: Market) -> xr.Dataset:
        """Each reservoir's `storage_level` and `spill` under this schedule."""
        return self._reservoirs(investments, market)

    def _energy(self, values: xr.DataArray) -> xr.DataArray:
        """MWh by zone, from MW by quarter-hour, in both directions."""
        return (abs(values).sum(["time", "quarter"]) * _QUARTER_HOURS).assign_attrs(units="MWh")

    @derived
    def balancing_summary(self, market: Market) -> xr.Dataset:
        """By zone: hours short, intraday volume and markup, and the secondary share of needs."""
        secondary = self._energy(self.secondary_need)
        both = secondary + self._energy(self.tertiary_need)
        is_short = self.imbalance.mean("quarter") < 0
        markup = self.intraday_price - market.day_ahead_price
        found = {
            "short_hours": (100 * is_short.mean("time"), "%"),
            "mean_volume": (abs(self.intraday_volume).mean("time"), "MW"),
            "mean_markup": (markup.mean("time"), f"{self.currency}/MWh"),
            "secondary_share": (both.copy(data=100 * share(secondary.values, both.values)), "%"),
        }
        return xr.Dataset(
            {name: own.drop_attrs().assign_attrs(units=unit) for name, (own, unit) in found.items()}
        )

    def figures(self) -> dict[str, xr.DataArray]:
        """By zone, the energy and the money."""
        found = {"intraday_volume": abs(self.intraday_volume).sum("time").assign_attrs(units="MWh")}
        for name in ("secondary_activation", "tertiary_activation", "uncovered"):
            found[name] = self._energy(self.data[name])
        for name in ("intraday_payment", "secondary_payment", "tertiary_payment", "cost"):
            found[name] = self.data[name].sum("time", keep_attrs=True)
        return found

    def headlines(self) -> dict[str, str]:
        """What was traded, activated and left."""
        sums = {name: float(values.sum()) for name, values in self.figures().items()}
        activated = sums["secondary_activation"] + sums["tertiary_activation"]
        paid = sums["secondary_payment"] + sums["tertiary_payment"]
        money = self.currency
        traded = f"{sums['intraday_volume']:,.0f} MWh"
        found = {
            "Intraday": f"{traded}, for {sums['intraday_payment']:,.0f} {money}",
            "Reserves activated": f"{activated:,.0f} MWh, for {paid:,.0f} {money}",
            "Left uncovered": f"{sums['uncovered']:,.0f} MWh",
        }
        if "shed" in self and self.shed.values.any():
            found["Load still shed"] = f"{float(self.shed.sum()):,.0f} MWh"
        return found

    def final_warnings(
        self, grid: Grid, investments: Investments, redispatch: Redispatch | None = None
    ) -> Iterator[str]:
        """The targets that it misses, and a redispatch that it has passed over."""
        yield from super().final_warnings(grid, investments)
        if redispatch and not self.data.get("after_redispatch", True):
            yield (
                "balancing starts from the market's schedule and passes over the redispatch, so "
                "both may use the same water and capacity, and their costs do not add up. To "
                "chain them, give the slot balancing `inputs: {dispatch: redispatch}`"
            )

    def warnings(self) -> Iterator[str]:
        """What the auction, and what the reserves, could not cover."""
        untraded = abs(self.untraded).sum("time")
        uncovered = self._energy(self.uncovered)
        said = {
            "the intraday auction lacks offers in {}": untraded,
            "reserves do not cover the imbalance, and no cost counts that, in {}": uncovered,
        }
        for text, energy in said.items():
            by_zone = energy.to_series()[lambda mwh: mwh > _NOISE_MWH]
            if len(by_zone):
                yield text.format(
                    listing([f"{zone} ({mwh:,.0f} MWh)" for zone, mwh in by_zone.items()], 8)
                )
