"""The equilibrium: no sector makes a profit, every market clears, and all income is spent."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import root

from nexus import ModuleError
from nexus_gemel.accounts import Benchmark
from nexus_gemel.ces import nest, pair
from nexus_gemel.options import Options
from nexus_interfaces.arrays import share

_TOLERANCE = 1e-9
_SMALL_STEPS = np.linspace(0.05, 1, 20)  # for a shock that is too large to solve at once


@dataclass(frozen=True)
class Supply:
    """What a unit of delivered electricity needs beyond the benchmark, in benchmark money.

    Any part may be negative.
    """

    fuels: float = 0
    labour: float = 0
    investment: float = 0
    imports: float = 0
    rent: float = 0

    def times(self, factor: float) -> "Supply":
        """With every part multiplied."""
        return Supply(**{name: factor * value for name, value in vars(self).items()})


@dataclass(frozen=True)
class State:
    """Prices are in money, and quantities are multiples of the benchmark."""

    residuals: np.ndarray
    trade_gap: float  # the one market left out of the residuals: by Walras' law it clears too
    output: np.ndarray
    user_prices: np.ndarray
    wage: float
    materials_price: float  # of the electricity sector's
    investment_price: float
    electricity_use: float
    welfare: float
    gdp: float


@dataclass(frozen=True)
class _Production:
    """By sector, for the benchmark's output."""

    unit_cost: np.ndarray
    inputs: np.ndarray  # (good, sector)
    labour: np.ndarray
    capital: np.ndarray
    materials_price: np.ndarray


class Model:
    """Government, investment and the trade balance are fixed in real terms.

    The numeraire is the world's prices. The unknowns are the logarithms of each sector's price at
    home, the wage, the rental of capital, each sector's output, and welfare.
    """

    def __init__(self, benchmark: Benchmark, options: Options) -> None:
        self._data = benchmark
        self._options = options
        self._is_power = benchmark.is_sector("electricity")
        self._is_energy = benchmark.is_sector("electricity", "fuels")
        # By (good, sector). The sector's own use is trade between its companies, and no demand.
        self._is_delivery = np.outer(self._is_power, ~self._is_power)
        # The goods that one unit of each is made of. Accounts without them import it.
        self._investment_mix = share(benchmark.investment, benchmark.investment.sum())
        self._fuel_mix = 1.0 * benchmark.is_sector("fuels")

    def solve(self, supply: Supply, numeraire: float = 1.0) -> State:
        """Raises ModuleError if no equilibrium is found."""
        count = len(self._data.sectors)
        benchmark = np.concatenate([np.full(count + 2, np.log(numeraire)), np.zeros(count + 1)])
        for steps in ([1.0], _SMALL_STEPS):
            unknowns = benchmark
            with np.errstate(all="ignore"):
                for part in steps:
                    shock = (supply.times(part), numeraire)
                    unknowns = root(self._residuals, unknowns, shock, tol=1e-13).x
                state = self._state(unknowns, supply, numeraire)
            gap = np.abs([*state.residuals, state.trade_gap]).max()
            if gap < _TOLERANCE:
                return state
        raise ModuleError(
            f"no equilibrium was found: a market is still off by {gap:.2g}, with the users' price "
            f"of electricity changed by {sum(vars(supply).values()):+.0%}. "
            "Check reference_supply_cost, and the elasticities."
        )

    def _residuals(self, unknowns: np.ndarray, supply: Supply, world: float) -> np.ndarray:
        return self._state(unknowns, supply, world).residuals

    def _state(self, unknowns: np.ndarray, supply: Supply, world: float) -> State:
        data = self._data
        options = self._options
        count = len(data.sectors)
        values = np.exp(unknowns)
        home_price = values[:count]
        wage, rental = values[count : count + 2]
        output = values[count + 2 : -1]
        welfare = values[-1]

        # Prices, from the bottom up.
        both_prices = pair(home_price, world)
        origins = pair(data.home_sales, data.imports)
        goods_price, (from_home, from_abroad) = nest(origins, both_prices, options.sigma_armington)
        outlets = pair(data.home_sales, data.exports)
        revenue, (to_home, to_abroad) = nest(outlets, both_prices, -options.sigma_exports)
        extra_goods, extra_imports = self._extra_inputs(supply)
        surcharge = (
            extra_goods @ goods_price + supply.labour * wage + (extra_imports + supply.rent) * world
        )
        user_price = goods_price + surcharge * self._is_power
        input_prices = goods_price[:, None] + surcharge * self._is_delivery
        production = self._production(input_prices, wage, rental)
        cost_of_living, basket = self._consumption(user_price)

        # Quantities, from the top down.
        inputs = production.inputs * output
        fixed_demand = data.government + data.investment
        final_demand = basket * welfare + fixed_demand
        delivered = self._delivered(inputs, final_demand)
        demand = inputs.sum(axis=1) + final_demand + delivered * extra_goods
        demand_level = share(demand, data.home_sales + data.imports)
        exports = (data.exports * to_abroad * output).sum()
        imports = (data.imports * from_abroad * demand_level).sum()
        net_exports = exports - imports - delivered * extra_imports
        trade_balance = (data.exports - data.imports).sum()

        # The household owns the factors and all rent, and pays for what taxes leave uncovered.
        taxes = (data.taxes * revenue) @ output
        income = wage * data.labour.sum() + rental * data.capital.sum() + taxes
        income += (delivered * supply.rent - trade_balance) * world - fixed_demand @ user_price
        spending = cost_of_living * welfare * data.consumption.sum()

        # Each of these is 1 in equilibrium. A good without home sales keeps the world's price.
        zero_profit = production.unit_cost / (revenue * (1 - data.taxes / data.output))
        demand_to_supply = from_home * demand_level / (to_home * output)
        goods_markets = np.where(data.home_sales > 0, demand_to_supply, world / home_price)
        labour_market = (production.labour @ output + delivered * supply.labour) / data.labour.sum()
        capital_market = production.capital @ output / data.capital.sum()
        ratios = [*zero_profit, *goods_markets, labour_market, capital_market, income / spending]

        imported_investment = (1 - self._investment_mix.sum()) * world
        final_before = data.consumption + fixed_demand
        return State(
            residuals=np.array(ratios) - 1,
            trade_gap=(net_exports - trade_balance) / data.output.sum(),
            output=output,
            user_prices=user_price,
            wage=wage,
            materials_price=float(production.materials_price @ self._is_power),
            investment_price=float(self._investment_mix @ goods_price + imported_investment),
            electricity_use=delivered / self._delivered(data.inputs, final_before),
            welfare=welfare,
            gdp=(final_demand.sum() + net_exports) / (final_before.sum() + trade_balance),
        )

    def _delivered(self, inputs: np.ndarray, final_demand: np.ndarray) -> float:
        """The electricity that goes to other sectors and to final demand."""
        return (inputs * self._is_delivery).sum() + final_demand @ self._is_power

    def _extra_inputs(self, supply: Supply) -> tuple[np.ndarray, float]:
        """For a unit of delivered electricity: each good, and what is imported directly."""
        goods = supply.investment * self._investment_mix + supply.fuels * self._fuel_mix
        imported_fuels = supply.fuels * (1 - self._fuel_mix.sum())
        imported_investment = supply.investment * (1 - self._investment_mix.sum())
        return goods, supply.imports + imported_fuels + imported_investment

    def _production(self, prices: np.ndarray, wage: float, rental: float) -> _Production:
        """The nests are (materials, ((capital, labour), (electricity, fuels)))."""
        data = self._data
        options = self._options
        energy = data.inputs * self._is_energy[:, None]
        materials = data.inputs * ~self._is_energy[:, None]
        factors = pair(data.labour, data.capital)
        energy_price, energy_use = nest(energy, prices, options.sigma_fuels)
        materials_price, materials_use = nest(materials, prices, options.sigma_materials)
        factor_prices = pair(wage, rental)[:, None]
        added_price, factor_use = nest(factors, factor_prices, options.sigma_value_added)

        core = pair(factors.sum(axis=0), energy.sum(axis=0))
        core_prices = pair(added_price, energy_price)
        core_price, (value_added, all_energy) = nest(core, core_prices, options.sigma_energy)
        top = pair(core.sum(axis=0), materials.sum(axis=0))
        top_prices = pair(core_price, materials_price)
        price, (all_core, all_materials) = nest(top, top_prices, options.sigma_top)

        energy_inputs = energy * energy_use * all_energy * all_core
        labour, capital = factors * factor_use * value_added * all_core
        return _Production(
            unit_cost=price * (1 - data.taxes / data.output),
            inputs=energy_inputs + materials * materials_use * all_materials,
            labour=labour,
            capital=capital,
            materials_price=materials_price,
        )

    def _consumption(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost of living, and the goods for the benchmark's welfare.

        The nests are ((electricity, fuels), other goods).
        """
        options = self._options
        energy = self._data.consumption * self._is_energy
        others = self._data.consumption * ~self._is_energy
        energy_price, energy_use = nest(energy, prices, options.sigma_fuels)
        others_price, others_use = nest(others, prices, options.sigma_consumption)
        top = pair(energy.sum(), others.sum())
        top_prices = pair(energy_price, others_price)
        price, (all_energy, all_others) = nest(top, top_prices, options.sigma_energy)
        return price, energy * energy_use * all_energy + others * others_use * all_others
