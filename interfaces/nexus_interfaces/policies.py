"""What each way of committing units costs in real time."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from nexus import Attribute, Interface, Variable, derived
from nexus.messages import listing

_NOISE_MWH = 1e-3


def _by_outcome(units: str, meaning: str) -> Variable:
    return Variable("policy day sample", units, meaning)


class Policies(Interface, name="policies"):
    """Each policy on the same outcomes of some days. A day is labelled by its first hour."""

    currency = Attribute(str, "The currency of all money")

    weight = Variable("day", "1", "The share of the horizon that it stands for", low=0, high=1)
    cost = _by_outcome("{currency}", "Of output, starts, no load, and what is shed or dumped")
    shed = _by_outcome("MWh", "Load not served")
    curtailed = _by_outcome("MWh", "What variable units could have given more, or is dumped")
    fast_output = _by_outcome("MWh", "Of the thermal units that are neither slow nor fixed")
    gap = Variable("policy day", "1", "The widest of its solves", low=0)
    wanted_gap = Variable("", "1", "The gap that was asked for", low=0)

    def base_policy(self) -> str:
        """The one that the others are compared with: `nodal`, or else the first."""
        return "nodal" if "nodal" in self.labels("policy") else str(self.labels("policy")[0])

    def _mean(self, values: xr.DataArray) -> xr.DataArray:
        return (values.mean("sample") * self.weight).sum("day").drop_attrs()

    def _error(self, values: xr.DataArray) -> xr.DataArray:
        """The standard error of that mean, from the samples. The choice of days is not in it."""
        count = len(self.labels("sample"))
        variance = values.var("sample", ddof=min(1, count - 1)) / count
        return (variance * self.weight**2).sum("day").drop_attrs() ** 0.5

    @derived
    def policy_costs(self) -> xr.Dataset:
        """By policy: a day's mean `cost`, its `change` against nodal, and their standard errors."""
        base = self.cost.sel(policy=self.base_policy(), drop=True)
        # Paired by outcome, so that the weather itself is no part of the error.
        change = 100 * (self.cost - base) / (abs(self._mean(base).item()) or np.nan)
        money = f"{self.currency}/day"
        return xr.Dataset(
            {
                "cost": self._mean(self.cost).assign_attrs(units=money),
                "cost_error": self._error(self.cost).assign_attrs(units=money),
                "change": self._mean(change).assign_attrs(units="%"),
                "change_error": self._error(change).assign_attrs(units="%"),
                **{
                    name: self._mean(self.data[name]).assign_attrs(units="MWh/day")
                    for name in ("fast_output", "curtailed", "shed")
                },
            }
        )

    def figures(self) -> dict[str, xr.DataArray]:
        """Those of `policy_costs`."""
        return {str(name): values for name, values in self.policy_costs().items()}

    def headlines(self) -> dict[str, str]:
        """Each policy's cost."""
        found = {}
        for policy, row in self.policy_costs().to_dataframe().iterrows():
            text = f"{row.cost:,.0f} ± {row.cost_error:,.0f} {self.currency} a day"
            if policy != self.base_policy():
                text += f", {row.change:+.2f} ± {row.change_error:.2f} %"
            found[f"Policy {policy}"] = text
        return found

    def warnings(self) -> Iterator[str]:
        """Missed gaps, and load shed."""
        wanted = self.wanted_gap.item()
        gaps = self.gap.to_series()
        if len(missed := gaps[gaps > wanted + 1e-9]):
            said = [
                f"{policy} from {day:%Y-%m-%d %H:%M} UTC ({gap:.2%})"
                for (policy, day), gap in missed.items()
            ]
            yield f"the gap of {wanted:.2%} is missed by {listing(said, 10)}"
        shed = self._mean(self.shed).to_series()
        if said := [f"{name} ({mwh:,.1f})" for name, mwh in shed.items() if mwh > _NOISE_MWH]:
            yield f"costs include load shed at the price cap, in MWh a day: {listing(said)}"
