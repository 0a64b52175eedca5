"""Transfer capacities that follow from the grid."""

import xarray as xr

from nexus import Variable
from nexus.messages import listing
from nexus_interfaces.market_design import MarketDesign


class Capacities(MarketDesign, name="capacities"):
    """The market design with a computed `ntc`. Where a run has it, all modules get it instead.

    A period is a month's peak or off-peak, as in `2019-01 peak`. A negative capacity is a least
    exchange the other way.
    """

    stands_in_for = "market_design"

    total_capacity = Variable("period border", "MW", "TTC: the most, with the others at their base")
    net_capacity = Variable("period border", "MW", "NTC: less the reliability margin")
    available_capacity = Variable(
        "period border", "MW", "ATC: so that all can be used at once", optional=True
    )

    def figures(self) -> dict[str, xr.DataArray]:
        """Each border's mean limit."""
        return {"mean_ntc": self.ntc.mean("time", keep_attrs=True)}

    def headlines(self) -> dict[str, str]:
        """The same."""
        means = self.ntc.mean("time").to_series()
        said = [f"{border} {mw:,.0f}" for border, mw in means.items()]
        return {"Mean transfer capacity, MW": listing(said, 16)}
