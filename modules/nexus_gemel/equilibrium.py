"""The equilibrium: no sector makes a profit, every market clears, and all income is spent."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import root

from nexus import ModuleError
from nexus_gemel.accounts import Benchmark
from nexus_gemel.households import Groups, labour_supply
from nexus_gemel.nests import Nests
from nexus_gemel.options import Options
from nexus_gemel.taxes import Taxes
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
    """Prices are in money, and quantities are multiples of the benchmark.

    A *user* is a sector or, as the last one, all households.
    """

    residuals: np.ndarray
    open_market: float  # the one left out of the residuals: by Walras' law it clears too
    output: np.ndarray
    user_prices: np.ndarray
    wage: float
    rental: float
    materials_price: float  # of the electricity sector's
    investment_price: float
    electricity_use: float
    purchases: np.ndarray  # by (good, user), in benchmark money
    tax_revenue: float  # of the added taxes, in benchmark money
    equivalent_variation: np.ndarray  # by group, likewise
    welfare: float
    gdp: float


@dataclass(frozen=True)
class _Shock:
    supply: Supply
    taxes: Taxes
    numeraire: float

    def times(self, factor: float) -> "_Shock":
        return _Shock(self.supply.times(factor), self.taxes.times(factor), self.numeraire)


class Model:
    """Government, investment and the trade balance are fixed in real terms.

    The numeraire is the world's prices, or in an economy without trade the wage. The unknowns are
    the logarithms of each sector's price at home, the wage, the rental of capital, each sector's
    output, and each group's consumption.
    """

    def __init__(
        self, benchmark: Benchmark, options: Options, groups: Groups | None = None
    ) -> None:
        self._data = benchmark
        self._options = options
        self._groups = groups or Groups.of(benchmark)
        self._nests = Nests(benchmark, self._groups, options)
        self._is_closed = not (benchmark.exports.any() or benchmark.imports.any())
        self._is_power = benchmark.is_sector("electricity")
        # By (good, sector). The sector's own use is trade between its companies, and no demand.
        self._is_delivery = np.outer(self._is_power, ~self._is_power)
        # The goods that one unit of each is made of. Accounts without them import it.
        self._investment_mix = share(benchmark.investment, benchmark.investment.sum())
        self._is_fuel = benchmark.is_sector("fuels")
        fuels = self._is_fuel * (benchmark.home_sales + benchmark.imports)
        self._fuel_mix = share(fuels, fuels.sum())

    def solve(self, supply: Supply, numeraire: float = 1.0, taxes: Taxes | None = None) -> State:
        """Raises ModuleError if no equilibrium is found."""
        shock = _Shock(supply, taxes or Taxes.of(self._data, self._options), numeraire)
        count = len(self._data.sectors)
        prices = np.full(count + 2, np.log(numeraire))
        benchmark = np.concatenate([prices, np.zeros(count + len(self._groups.names))])
        for steps in ([1.0], _SMALL_STEPS):
            unknowns = benchmark
            with np.errstate(all="ignore"):
                for part in steps:
                    unknowns = root(self._residuals, unknowns, (shock.times(part),), tol=1e-13).x
                state = self._state(unknowns, shock)
            gap = np.abs([*state.residuals, state.open_market]).max()
            if gap < _TOLERANCE:
                return state
        price_change = sum(vars(supply).values())
        if price_change <= -1:
            raise ModuleError(
                f"no equilibrium was found, as the users' price of electricity changes by "
                f"{price_change:+.0%}, to below 0. Subsidised plants can cause that, if demand "
                "falls far in a loop. Try shorter steps, with --set loops.economy.damping=0.5."
            )
        raise ModuleError(
            f"no equilibrium was found: a market is still off by {gap:.2g}, with the users' price "
            f"of electricity changed by {price_change:+.0%}. "
            "Check reference_supply_cost, the elasticities, and any taxes."
        )

    def _residuals(self, unknowns: np.ndarray, shock: _Shock) -> np.ndarray:
        return self._state(unknowns, shock).residuals

    def _state(self, unknowns: np.ndarray, shock: _Shock) -> State:
        data = self._data
        groups = self._groups
        supply = shock.supply
        world = shock.numeraire
        count = len(data.sectors)
        home_price, (wage, rental), output, consumption = np.split(
            np.exp(unknowns), [count, count + 2, 2 * count + 2]
        )

        # Prices, from the bottom up.
        goods_price, (from_home, from_abroad) = self._nests.armington(home_price, world)
        revenue, (to_home, to_abroad) = self._nests.sales(home_price, world)
        extra_goods, extra_imports = self._extra_inputs(supply)
        surcharge = (
            extra_goods @ goods_price + supply.labour * wage + (extra_imports + supply.rent) * world
        )
        user_price = goods_price + surcharge * self._is_power
        levy = np.outer(self._is_fuel, shock.taxes.fuels) * world  # (good, user)
        input_prices = goods_price[:, None] + surcharge * self._is_delivery + levy[:, :-1]
        production = self._nests.production(input_prices, wage, rental * (1 + shock.taxes.capital))
        cost_of_living, baskets = self._nests.consumption(user_price[:, None] + levy[:, -1:])

        # Quantities, from the top down.
        inputs = production.inputs * output
        consumed = baskets @ consumption
        purchases = np.column_stack([inputs, consumed])
        fixed_demand = data.government + data.investment
        final_demand = consumed + fixed_demand
        delivered = self._delivered(inputs, final_demand)
        demand = inputs.sum(axis=1) + final_demand + delivered * extra_goods
        demand_level = share(demand, data.home_sales + data.imports)
        exports = (data.exports * to_abroad * output).sum()
        imports = (data.imports * from_abroad * demand_level).sum()
        net_exports = exports - imports - delivered * extra_imports
        trade_balance = (data.exports - data.imports).sum()
        employment = production.labour @ output + delivered * supply.labour
        capital_use = production.capital * output

        # Households own the factors and all rent, and pay for what taxes leave uncovered.
        tax_revenue = (levy * purchases).sum() + rental * shock.taxes.capital @ capital_use
        spent_by_others = trade_balance * world + fixed_demand @ user_price
        income, work, leisure_lost = self._incomes(
            wage_bill=wage * employment,
            wage=wage,
            capital_income=rental * data.capital.sum() + delivered * supply.rent * world,
            public_balance=(data.taxes * revenue) @ output - spent_by_others,
            tax_revenue=tax_revenue,
            cost_of_living=cost_of_living,
        )
        spending = cost_of_living * consumption * groups.consumption

        # Each of these is 1 in equilibrium. A good without home sales keeps the world's price, and
        # a sector without output stays as it is.
        cost_to_revenue = production.unit_cost / (revenue * (1 - data.tax_rate))
        zero_profit = np.where(data.output > 0, cost_to_revenue, output)
        demand_to_supply = from_home * demand_level / (to_home * output)
        goods_markets = np.where(data.home_sales > 0, demand_to_supply, world / home_price)
        labour_market = employment / (data.labour.sum() * groups.labour_share @ work)
        capital_market = capital_use.sum() / data.capital.sum()
        open_market = (net_exports - trade_balance) / data.output.sum()
        if self._is_closed:
            open_market = abs(open_market) + abs(labour_market - 1)
            labour_market = wage / world
        ratios = [*zero_profit, *goods_markets, labour_market, capital_market, *(income / spending)]

        imported_investment = (1 - self._investment_mix.sum()) * world
        final_before = data.consumption + fixed_demand
        variation = (consumption - 1) * groups.consumption - leisure_lost
        return State(
            residuals=np.array(ratios) - 1,
            open_market=open_market,
            output=output,
            user_prices=user_price,
            wage=wage,
            rental=rental,
            materials_price=float(production.materials_price @ self._is_power),
            investment_price=float(self._investment_mix @ goods_price + imported_investment),
            electricity_use=delivered / self._delivered(data.inputs, final_before),
            purchases=purchases,
            tax_revenue=tax_revenue / world,
            equivalent_variation=variation,
            welfare=1 + variation.sum() / data.consumption.sum(),
            gdp=(final_demand.sum() + net_exports) / (final_before.sum() + trade_balance),
        )

    def _incomes(
        self,
        wage_bill: float,
        wage: float,
        capital_income: float,
        public_balance: float,
        tax_revenue: float,
        cost_of_living: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By group: what it can spend, its work, and the value of the leisure that it gives up.

        Its transfers, less its savings and other taxes, keep their real value. What the public
        balance gains or lacks beyond that is shared out by consumption.
        """
        groups = self._groups
        options = self._options
        lowers_the_tax = options.refund == "labour_tax"
        kept = 1 - options.labour_tax
        net_wage = wage * (kept + lowers_the_tax * tax_revenue / wage_bill)
        real_wage = net_wage / kept / cost_of_living
        work, leisure_lost = labour_supply(real_wage, options.labour_supply_elasticity)
        labour = groups.labour_share * self._data.labour.sum()

        capital = groups.capital_share * self._data.capital.sum()
        consumption_share = groups.consumption / groups.consumption.sum()
        price_index = consumption_share @ cost_of_living
        transfers = (groups.consumption - kept * labour - capital) * price_index
        left_over = public_balance + options.labour_tax * wage_bill - transfers.sum()

        income = net_wage * labour * work + groups.capital_share * capital_income
        income += transfers + consumption_share * left_over
        if not lowers_the_tax:
            income += groups.population_share * tax_revenue
        return income, work, kept * labour * leisure_lost

    def _delivered(self, inputs: np.ndarray, final_demand: np.ndarray) -> float:
        """The electricity that goes to other sectors and to final demand."""
        return (inputs * self._is_delivery).sum() + final_demand @ self._is_power

    def _extra_inputs(self, supply: Supply) -> tuple[np.ndarray, float]:
        """For a unit of delivered electricity: each good, and what is imported directly."""
        goods = supply.investment * self._investment_mix + supply.fuels * self._fuel_mix
        imported_fuels = supply.fuels * (1 - self._fuel_mix.sum())
        imported_investment = supply.investment * (1 - self._investment_mix.sum())
        return goods, supply.imports + imported_fuels + imported_investment
