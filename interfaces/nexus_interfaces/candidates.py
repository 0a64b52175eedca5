"""What can be built."""

from nexus import Attribute, Interface, Variable

ENLARGEABLE = ("converters", "stores", "links", "borders")


class Candidates(Interface, name="candidates"):
    """Units that may be built, and what may be enlarged. Fuels and profiles are the fleet's."""

    currency = Attribute(str, "The currency of all money")

    given = Variable(
        "",
        "1",
        "Whether the scenario has this table; if not, a module's defaults apply",
        dtype="bool",
    )
    unit_bus = Variable("candidate", "1", "Bus", dtype="str", refers="grid.bus")
    technology = Variable("candidate", "1", "Technology, in the user's words", dtype="str")
    kind = Variable(
        "candidate", "1", "How it bids", dtype="str", choices=("thermal", "variable", "storage")
    )
    potential = Variable(
        "candidate", "MW", "The most that may stand, with what earlier years built", low=0
    )
    overnight_cost = Variable(
        "candidate", "{currency}/MW", "Investment, to be annualised over the lifetime", low=0
    )
    annual_cost = Variable(
        "candidate", "{currency}/MW/year", "Investment that is annualised already", low=0
    )
    lifetime = Variable("candidate", "year", "Years in service", low=1)
    cost = Variable("candidate", "{currency}/MWh", "Variable cost, less fuel and CO2")
    fixed_cost = Variable(
        "candidate", "{currency}/MW/year", "Fixed operation and maintenance cost", low=0
    )
    unit_fuel = Variable("candidate", "1", "Fuel; empty for none", dtype="str")
    efficiency = Variable("candidate", "1", "Electricity per fuel", low=1e-6, high=1)
    co2 = Variable("candidate", "t/MWh", "CO2 per electricity")
    availability = Variable(
        "candidate", "1", "Profile of available capacity; empty for all", dtype="str"
    )
    hedge_ratio = Variable(
        "candidate", "1", "Share of mean spot output offered as futures", low=0, high=1
    )
    storage_hours = Variable("candidate", "h", "Stored energy for each MW", low=0)
    charge_efficiency = Variable(
        "candidate", "1", "Stored energy per electricity charged", low=1e-6, high=1
    )
    discharge_efficiency = Variable(
        "candidate", "1", "Electricity per stored energy", low=1e-6, high=1
    )
    cyclic = Variable(
        "candidate", "1", "Whether the plan chooses its first level", dtype="bool", optional=True
    )
    block = Variable("candidate", "MW", "It is built in whole blocks of", low=0, optional=True)
    unit_balance = Variable(
        "candidate", "1", "Where it draws its fuel; empty for none", dtype="str", optional=True
    )
    forced_outage_rate = Variable(
        "candidate", "1", "Share of the time that a block is out", low=0, high=1, optional=True
    )
    repair_hours = Variable("candidate", "h", "Mean length of an outage", low=1, optional=True)
    blocks = Variable("candidate", "1", "Equal parts that fail on their own", low=1, optional=True)

    # The rows of other tables that may be enlarged. Their size is in MW, or for a store in MWh.
    enlargeable_table = Variable(
        "enlargeable", "1", "Its table", dtype="str", choices=ENLARGEABLE, optional=True
    )
    enlargeable_row = Variable("enlargeable", "1", "Its name there", dtype="str", optional=True)
    enlargeable_potential = Variable(
        "enlargeable", "1", "The most MW that may be added; MWh for a store", low=0, optional=True
    )
    enlargeable_overnight_cost = Variable(
        "enlargeable", "{currency}", "Investment for each of those", low=0, optional=True
    )
    enlargeable_annual_cost = Variable(
        "enlargeable", "{currency}/year", "The same, annualised already", low=0, optional=True
    )
    enlargeable_lifetime = Variable("enlargeable", "year", "Years in service", low=1, optional=True)
    enlargeable_is_two_way = Variable(
        "enlargeable", "1", "Whether a link grows both ways", dtype="bool", optional=True
    )
