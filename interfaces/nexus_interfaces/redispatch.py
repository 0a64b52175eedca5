"""The schedule after it has been made to fit the grid."""

from collections.abc import Iterator

import xarray as xr

from nexus import Attribute, Variable, derived
from nexus_interfaces.adjusted import AdjustedDispatch
from nexus_interfaces.investments import Investments
from nexus_interfaces.market import Market


class Redispatch(AdjustedDispatch, name="redispatch"):
    """A dispatch that overloads no branch, with what it took to get there from the market's."""

    currency = Attribute(str, "The currency of all money")

    upward = Variable("time zone", "MW", "Output raised", low=0)
    downward = Variable("time zone", "MW", "Output lowered", low=0)
    shed = Variable("time zone", "MW", "Load shed, beyond the market's", low=0)
    dumped = Variable("time zone", "MW", "Fixed supply cut, beyond the market's surplus", low=0)
    position_change = Variable("time zone", "MW", "Change in the zone's net position")
    cost = Variable(
        "time zone",
        "{currency}",
        "Change in production cost, with water, shed and dumped at their prices",
    )

    @derived
    def reservoirs_after_redispatch(self, investments: Investments, market: Market) -> xr.Dataset:
        """Each reservoir's `storage_level` and `spill` under this schedule."""
        return self._reservoirs(investments, market)

    def figures(self) -> dict[str, xr.DataArray]:
        """By zone, the energy moved and its cost."""
        volumes = {
            name: self.data[name].sum("time").assign_attrs(units="MWh")
            for name in ("upward", "downward", "shed", "dumped")
        }
        return volumes | {"cost": self.cost.sum("time", keep_attrs=True)}

    def headlines(self) -> dict[str, str]:
        """The energy moved, and its cost."""
        moved = (
            f"{float(self.upward.sum()):,.0f} MWh up, {float(self.downward.sum()):,.0f} MWh down"
        )
        return {
            "Redispatch": f"{moved}, for {float(self.cost.sum()):,.0f} {self.currency}",
            "Load shed by redispatch": f"{float(self.shed.sum()):,.0f} MWh",
        }

    def warnings(self) -> Iterator[str]:
        """Load shed, and fixed supply cut."""
        for name, what in (("shed", "sheds load"), ("dumped", "cuts fixed supply")):
            totals = self.data[name].sum("time").to_series()
            zones = [f"{zone} ({mwh:,.0f} MWh)" for zone, mwh in totals.items() if mwh > 1e-3]
            if zones:
                yield f"to fit the grid, it {what} in {', '.join(zones)}"
