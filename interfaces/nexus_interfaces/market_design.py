"""The rules that the zones trade under."""

from nexus import Attribute, Interface, Variable

PRODUCTS = ("fcr", "frr_up", "frr_down")
ALLOCATIONS = ("implicit", "explicit", "nominated")


class ReserveRequirements(
    Interface, name="reserve_requirements", same_labels={"zone": "grid.zone", "time": "demand.time"}
):
    """The part that `market_design` and `investments` share."""

    fcr_requirement = Variable("time zone", "MW", "Frequency containment reserve, each way", low=0)
    frr_up_requirement = Variable("time zone", "MW", "Upward frequency restoration reserve", low=0)
    frr_down_requirement = Variable(
        "time zone", "MW", "Downward frequency restoration reserve", low=0
    )
    spinning_requirement = Variable(
        "time zone", "MW", "Room to rise in units that are on", low=0, optional=True
    )


class MarketDesign(ReserveRequirements, name="market_design", same_labels={"bus": "grid.bus"}):
    """Borders, hedging and reserve requirements. A border is one direction, as in `CH>DE`."""

    currency = Attribute(str, "The currency of all money")
    timezone = Attribute(str, "The time zone of market days, weeks and months")

    from_zone = Variable("border", "1", "Exporting zone", dtype="str", refers="grid.zone")
    to_zone = Variable("border", "1", "Importing zone", dtype="str", refers="grid.zone")
    coupling = Variable("border", "1", "Market coupling", dtype="str", choices=("atc", "fb"))
    allocation = Variable(
        "border", "1", "How its capacity is sold", dtype="str", choices=ALLOCATIONS, optional=True
    )
    ntc = Variable("time border", "MW", "Net transfer capacity", low=0)
    ltc = Variable("border", "MW", "Long-term transfer capacity, for futures", low=0)
    base_exchange = Variable(
        "time border", "MW", "Assumed while another border's capacity is found", optional=True
    )
    expected_price = Variable(
        "time expecting_zone", "{currency}/MWh", "In place of last week's", optional=True
    )
    imbalance = Variable(
        "time quarter zone", "MW", "Supply less demand, in place of drawn errors", optional=True
    )
    risk_premium = Variable("zone", "%", "On an investor's rate of return", low=0, optional=True)
    co2_cap = Variable("", "t/year", "Most emissions, less what is captured", optional=True)
    capped_zone = Variable("zone", "1", "Whether the cap covers it", dtype="bool", optional=True)
    load_hedge_ratio = Variable("bus", "1", "Share of mean demand bought as futures", low=0, high=1)

    bid_zone = Variable(
        "bid", "1", "Zone of a demand bid", dtype="str", refers="grid.zone", optional=True
    )
    bid_share = Variable(
        "bid", "1", "Share of the zone's demand that it is for", low=0, high=1, optional=True
    )
    bid_price = Variable(
        "bid", "{currency}/MWh", "Above this price, that demand is not bought", optional=True
    )

    block_group = Variable(
        "block", "1", "Of a group's blocks, at most one is taken", dtype="str", optional=True
    )
    block_zone = Variable(
        "block", "1", "Where it sells", dtype="str", refers="grid.zone", optional=True
    )
    block_price = Variable("block", "{currency}/MWh", "What it asks", optional=True)
    part_block = Variable(
        "block_part", "1", "The block of this hour", dtype="str", refers="block", optional=True
    )
    part_hour = Variable(
        "block_part", "1", "Its position in `time`", dtype="int64", low=0, optional=True
    )
    part_volume = Variable("block_part", "MW", "What it sells then", low=0, optional=True)
