"""What consumers pay, and what they could install."""

from nexus import Attribute, Interface, Variable


def _of_roofs(units: str, meaning: str, low: float | None = 0) -> Variable:
    return Variable("rooftop", units, meaning, low=low, optional=True)


class Consumers(Interface, name="consumers", some_labels={"grouped_bus": "grid.bus"}):
    """Tariffs and potentials by region: a bus, a group of buses, or the focus zone for all others.

    With no region, defaults apply. A rooftop with a `demand_share` is a customer group, and then
    all variables from there to `battery_hours` are given.
    """

    currency = Attribute(str, "The currency of all money")

    bus_region = Variable(
        "grouped_bus", "1", "The region of a bus in a group", dtype="str", optional=True
    )
    retail = Variable("region", "{currency}/MWh", "Price of electricity from the grid")
    feed_in = Variable("region", "{currency}/MWh", "Pay for electricity into the grid")
    grid_fee = Variable("region", "{currency}/MWh", "Its part of `retail`", low=0, optional=True)
    market_link = Variable(
        "region", "1", "Share of wholesale price changes that reaches both tariffs", low=0, high=1
    )
    energy_price = Variable(
        "region", "{currency}/MWh", "The wholesale price at which the tariffs are as given"
    )
    prosumer_share = Variable(
        "region", "1", "Share of demand behind the meters with a choice", low=0, high=1
    )
    battery_potential = Variable("region", "MWh", "The most home battery capacity", low=0)
    battery_cost = Variable("region", "{currency}/MWh", "Investment in a home battery", low=0)
    flexible_share = Variable(
        "region", "1", "Share of prosumers' hourly demand that can move in a day", low=0, high=1
    )
    shift_cost = Variable("region", "{currency}/MWh", "What moving demand must save", low=0)

    rooftops_given = Variable(
        "", "1", "Whether the scenario has its own resource classes", dtype="bool"
    )
    rooftop_region = Variable("rooftop", "1", "Region of this resource class", dtype="str")
    potential = Variable("rooftop", "MW", "The most rooftop PV", low=0)
    availability = Variable("rooftop", "1", "Profile", dtype="str", refers="fleet.profile")
    yield_factor = Variable("rooftop", "1", "Multiplies the profile", low=0)
    overnight_cost = Variable("rooftop", "{currency}/MW", "Investment", low=0)
    fixed_cost = Variable(
        "rooftop", "{currency}/MW/year", "Fixed operation and maintenance cost", low=0
    )
    subsidy = _of_roofs("{currency}/MW", "Paid once, toward the investment")
    pace = _of_roofs("1/year", "The most of the potential that is built in a year")
    start_year = _of_roofs("1", "The first year of building")

    demand_share = _of_roofs("1", "A customer group's part of its region's demand; else 0")
    demand_profile = Variable(
        "rooftop", "1", "Its shape; empty for the region's", dtype="str", optional=True
    )
    loads_share = _of_roofs("1", "Its part of the region's loads behind the meter")
    group_retail = _of_roofs("{currency}/MWh", "Its `retail`", low=None)
    group_feed_in = _of_roofs("{currency}/MWh", "Its `feed_in`", low=None)
    group_grid_fee = _of_roofs("{currency}/MWh", "Its `grid_fee`")
    group_battery_potential = _of_roofs("MWh", "Its batteries, if each building has one")
    battery_hours = _of_roofs("h", "A battery's energy over its power")
    is_behind_meter = Variable(
        "sector_load", "1", "Whether customer groups have this load", dtype="bool", optional=True
    )
