"""What can be built."""

from nexus import Attribute, Interface, Variable


class Candidates(Interface, name="candidates"):
    """Units that the focus zone may build. Their fuels and profiles are those of `fleet`."""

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
