"""A yearly limit on the gas that power plants burn."""

from nexus_kit.problem import Problem


def gas_limit(problem: Problem, twh: float, fuel: str = "gas") -> None:
    """The units that burn `fuel` take at most `twh` of it in a year."""
    fleet = problem.fleet
    burns_gas = fleet.unit_fuel == fuel
    fuel_per_mwh = burns_gas / fleet.efficiency  # by unit; 0 for all others
    burnt = (problem.output * fuel_per_mwh).sum("unit")  # MW of fuel, by time
    problem.limit_per_year("gas", burnt, most=twh * 1e6)
