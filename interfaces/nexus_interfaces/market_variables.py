"""The variables of the dataset `market`."""

from nexus import Attribute, Variable
from nexus_interfaces.commitment import CommitmentResults
from nexus_interfaces.components import ComponentResults
from nexus_interfaces.market_design import ALLOCATIONS
from nexus_interfaces.sector_results import SectorResults


class MarketVariables(
    CommitmentResults,
    ComponentResults,
    SectorResults,
    name="market_variables",
    same_labels={
        "time": "demand.time",
        "zone": "grid.zone",
        "bus": "grid.bus",
        "branch": "grid.branch",
        "unit": "investments.unit",
    },
    some_labels={"storage": "investments.unit", "committed_unit": "investments.unit"},
):
    """`Market` adds what is worked out from them, their laws, and their summary."""

    currency = Attribute(str, "The currency of all money")

    day_ahead_price = Variable("time zone", "{currency}/MWh", "Day-ahead price")
    nodal_price = Variable(
        "time bus", "{currency}/MWh", "Price at each bus", dtype="float32", optional=True
    )
    net_position = Variable(
        "time zone", "MW", "Net export to the other zones, futures and day-ahead together"
    )
    shed = Variable("time zone", "MW", "Load not served", low=0)
    surplus = Variable("time zone", "MW", "Energy dumped", low=0)
    unbought = Variable(
        "time zone", "MW", "Demand whose bid was below the price", low=0, optional=True
    )

    futures = Variable(
        "futures_period unit", "MW", "Sold as futures, in every hour", low=0, optional=True
    )
    futures_are_financial = Variable(
        "", "1", "They are settled in money, and bind no output", dtype="bool", optional=True
    )
    futures_price = Variable(
        "futures_period zone", "{currency}/MWh", "Futures price", optional=True
    )
    futures_shortfall = Variable(
        "futures_period zone", "MW", "Futures demand left unfilled", low=0, optional=True
    )

    fcr_price = Variable(
        "reserve_period zone", "{currency}/MWh", "FCR price, per MW and hour", optional=True
    )
    frr_up_price = Variable(
        "reserve_period zone", "{currency}/MWh", "Upward FRR price", optional=True
    )
    frr_down_price = Variable(
        "reserve_period zone", "{currency}/MWh", "Downward FRR price", optional=True
    )
    secondary_up_price = Variable(
        "reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True
    )
    secondary_down_price = Variable(
        "reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True
    )
    tertiary_up_price = Variable(
        "reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True
    )
    tertiary_down_price = Variable(
        "reserve_period zone", "{currency}/MWh", "If FRR is split", optional=True
    )
    fcr_shortfall = Variable("reserve_period zone", "MW", "FCR not procured", low=0, optional=True)
    frr_up_shortfall = Variable(
        "reserve_period zone", "MW", "Upward FRR not procured", low=0, optional=True
    )
    frr_down_shortfall = Variable(
        "reserve_period zone", "MW", "Downward FRR not procured", low=0, optional=True
    )

    reserve_payment = Variable(
        "reserve_period unit", "{currency}", "Where reserves are paid as bid", low=0, optional=True
    )
    expected_price = Variable(
        "time zone", "{currency}/MWh", "What strategies and border auctions go by", optional=True
    )
    allocation = Variable(
        "border", "1", "How its capacity was sold", dtype="str", choices=ALLOCATIONS, optional=True
    )

    trade = Variable("time border", "MW", "Commercial exchange as it is sent, netted", low=0)
    border_flow = Variable(
        "time border", "MW", "Physical flow over the tie lines and links, netted", low=0
    )
    branch_flow = Variable("time branch", "MW", "DC flow, from → to", dtype="float32")

    zonal_ptdf = Variable(
        "domain_period critical zone", "1", "Flow for each MW of net position", optional=True
    )
    margin = Variable(
        "time critical",
        "MW",
        "What is open to the day-ahead market",
        dtype="float32",
        optional=True,
    )
    shadow_price = Variable(
        "time critical", "{currency}/MWh", "Worth of one more MW", dtype="float32", optional=True
    )
    flow_based_position = Variable(
        "time zone", "MW", "The day-ahead net export that the domain limits", optional=True
    )
    made_intuitive = Variable(
        "time", "1", "Whether the domain has stopped counting relief", dtype="bool", optional=True
    )
    intuitive_cost = Variable(
        "time", "{currency}", "The welfare that this has cost in its hour", low=0, optional=True
    )
    equivalent_susceptance = Variable(
        "domain_period equivalent_line", "1", "Relative to the largest", optional=True
    )
    equivalent_error = Variable(
        "domain_period equivalent_line", "1", "Largest in a zone-to-zone PTDF", optional=True
    )

    follows_rules = Variable(
        "", "1", "Whether reservoirs were run without foresight", dtype="bool", optional=True
    )
    component_supply = Variable("time zone", "MW", "From users' own components", optional=True)
    start_level = Variable(
        "storage", "MWh", "At the start, if the market has chosen any", low=0, optional=True
    )
    storage_level = Variable("time storage", "MWh", "Stored energy at the hour's end", low=0)
    spill = Variable(
        "time storage", "MWh", "Water that overflows, or takes the bypass", dtype="float32", low=0
    )
    water_value = Variable(
        "time storage", "{currency}/MWh", "Of a stored MWh", dtype="float32", optional=True
    )
    cut_time = Variable("cut", "1", "The end of its period, in UTC", dtype="str", optional=True)
    cut_constant = Variable("cut", "{currency}", "Future cost with no water", optional=True)
    cut_slope = Variable(
        "cut reservoir_class", "{currency}/MWh", "What stored water takes off it", optional=True
    )
    cost_bound = Variable("", "{currency}", "The least mean cost in the cuts' model", optional=True)
    simulated_cost = Variable("", "{currency}", "Its mean with these cuts", optional=True)
    simulated_cost_error = Variable("", "{currency}", "Standard error", low=0, optional=True)
    cut_rounds = Variable("", "1", "That their training took", dtype="int64", optional=True)

    production_cost = Variable(
        "time zone", "{currency}", "Variable cost, with any starts and no load"
    )
    consumer_cost = Variable(
        "time zone", "{currency}", "Served demand, exchange and surplus, at the price"
    )
    producer_surplus = Variable(
        "time zone", "{currency}", "Net output at the price, less production cost"
    )
    congestion_rent = Variable("time zone", "{currency}", "Exports times the price difference")
