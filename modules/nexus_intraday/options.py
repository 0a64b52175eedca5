"""The options of `intraday`."""

from pydantic import Field

from nexus_kit.options import ForecastErrors


class Options(ForecastErrors):
    """The defaults are the paper's."""

    demand_bias: float = Field(0.016, description="The mean forecast error of demand.")
    demand_deviation: float = Field(0.027, ge=0, description="Its standard deviation.")
    outage_mw: float = Field(262, gt=0, description="The mean size of an outage, in MW.")
    outage_deviation_mw: float = Field(194, ge=0, description="Its standard deviation.")
    intraday_share: float = Field(
        0.8,
        ge=0,
        le=1,
        description="The share of the imbalance that is traded. Reserves take the rest.",
    )
    secondary_markup: float = Field(
        0.2, ge=0, description="Secondary reserve gets the day-ahead price ± this share."
    )
