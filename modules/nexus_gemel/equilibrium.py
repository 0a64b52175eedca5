"""The equilibrium: no sector makes a profit, every market clears, and the household spends its income."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import root

from nexus import ModuleError
from nexus_gemel.accounts import Benchmark
from nexus_gemel.ces import nest, pair
from nexus_gemel.options import Options
from nexus_interfaces.arrays import share

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Supply:
    """What a unit of delivered electricity needs beyond the benchmark, in benchmark money. Any part may be negative."""

    fuels: float = 0
    labour: float = 0
    investment: float = 0
    imports: float = 0
    rent: float = 0

    def times(self, factor: float) -> "Supply":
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


class Model:
    """Government, investment and the trade balance are fixed in real terms. The numeraire is the world's prices."""

    def __init__(self, benchmark: Benchmark, options: Options) -> None:
        self._data, self._options = benchmark, options
        self._power, self._energy = benchmark.is_sector("electricity"), benchmark.is_sector("electricity", "fuels")
        # The sector's own use is trade between its companies, and no demand.
        self._delivered = np.outer(self._power, ~self._power)

    def solve(self, supply: Supply, numeraire: float = 1.0) -> State:
        count = len(self._data.sectors)
        guess = np.concatenate([np.full(count + 2, np.log(numeraire)), np.zeros(count + 1)])
        for step in ([1.0], np.linspace(0.05, 1, 20)):  # a shock that is too large at once goes in small steps
            unknowns = guess
            with np.errstate(all="ignore"):
                for part in step:
                    unknowns = root(self._residuals, unknowns, (supply.times(part), numeraire), tol=1e-13).x
                state = self._state(unknowns, supply, numeraire)
            if (gap := np.abs([*state.residuals, state.trade_gap]).max()) < _TOLERANCE:
                return state
        raise ModuleError(
            f"no equilibrium was found: a market is still off by {gap:.2g}, with the users' price of electricity "
            f"changed by {sum(vars(supply).values()):+.0%}. Check reference_supply_cost, and the elasticities."
        )

    def _residuals(self, unknowns: np.ndarray, supply: Supply, world: float) -> np.ndarray:
        return self._state(unknowns, supply, world).residuals

    def _state(self, unknowns: np.ndarray, supply: Supply, world: float) -> State:
        data, options, count = self._data, self._options, len(self._data.sectors)
        home, (wage, rental), output, (welfare,) = np.split(np.exp(unknowns), [count, count + 2, 2 * count + 2])

        # Prices, from the bottom up.
        goods, (from_home, from_abroad) = nest(
            pair(data.home_sales, data.imports), pair(home, world), options.sigma_armington
        )
        revenue, (to_home, to_abroad) = nest(
            pair(data.home_sales, data.exports), pair(home, world), -options.sigma_exports
        )
        investment_mix, fuel_mix = share(data.investment, data.investment.sum()), 1.0 * data.is_sector("fuels")
        extra_goods = supply.investment * investment_mix + supply.fuels * fuel_mix
        extra_imports = (
            supply.imports + supply.fuels * (1 - fuel_mix.sum()) + supply.investment * (1 - investment_mix.sum())
        )
        surcharge = extra_goods @ goods + supply.labour * wage + (extra_imports + supply.rent) * world
        user = goods + surcharge * self._power
        cost, inputs, (labour, capital), materials = self._production(
            goods[:, None] + surcharge * self._delivered, wage, rental
        )
        living, bought = self._consumption(user)

        # Quantities, from the top down.
        inputs, fixed = inputs * output, data.government + data.investment
        final = bought * welfare + fixed
        delivered = (inputs * self._delivered).sum() + final @ self._power
        demand = inputs.sum(axis=1) + final + delivered * extra_goods
        level = share(demand, data.home_sales + data.imports)
        net_exports = (
            (data.exports * to_abroad * output).sum()
            - (data.imports * from_abroad * level).sum()
            - delivered * extra_imports
        )
        balance, tax_rate = (data.exports - data.imports).sum(), data.taxes / data.output
        income = wage * data.labour.sum() + rental * data.capital.sum() + (data.taxes * revenue) @ output
        income += (delivered * supply.rent - balance) * world - fixed @ user
        clearing = np.where(data.home_sales > 0, from_home * level / (to_home * output), world / home)
        factors = [
            (labour @ output + delivered * supply.labour) / data.labour.sum(),
            capital @ output / data.capital.sum(),
        ]
        spending = living * welfare * data.consumption.sum()
        before = (data.inputs * self._delivered).sum() + (data.consumption + fixed) @ self._power
        return State(
            residuals=np.concatenate([cost / (revenue * (1 - tax_rate)), clearing, factors, [income / spending]]) - 1,
            trade_gap=(net_exports - balance) / data.output.sum(),
            output=output,
            user_prices=user,
            wage=wage,
            materials_price=float(materials @ self._power),
            investment_price=float(investment_mix @ goods + (1 - investment_mix.sum()) * world),
            electricity_use=delivered / before,
            welfare=welfare,
            gdp=(final.sum() + net_exports) / ((data.consumption + fixed).sum() + balance),
        )

    def _production(self, prices: np.ndarray, wage: float, rental: float) -> tuple[np.ndarray, ...]:
        """(materials, ((capital, labour), (electricity, fuels))). Gives cost and inputs, at the benchmark's output."""
        data, options = self._data, self._options
        energy, materials = data.inputs * self._energy[:, None], data.inputs * ~self._energy[:, None]
        factors = pair(data.labour, data.capital)
        energy_price, energy_use = nest(energy, prices, options.sigma_fuels)
        materials_price, materials_use = nest(materials, prices, options.sigma_materials)
        added_price, factor_use = nest(factors, pair(wage, rental)[:, None], options.sigma_value_added)
        inner = pair(factors.sum(axis=0), energy.sum(axis=0))
        inner_price, (added, powered) = nest(inner, pair(added_price, energy_price), options.sigma_energy)
        price, (core, rest) = nest(
            pair(inner.sum(axis=0), materials.sum(axis=0)), pair(inner_price, materials_price), options.sigma_top
        )
        inputs = energy * energy_use * powered * core + materials * materials_use * rest
        return price * (1 - data.taxes / data.output), inputs, factors * factor_use * added * core, materials_price

    def _consumption(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """((electricity, fuels), other goods)"""
        options, energy, others = (
            self._options,
            self._data.consumption * self._energy,
            self._data.consumption * ~self._energy,
        )
        energy_price, energy_use = nest(energy, prices, options.sigma_fuels)
        others_price, others_use = nest(others, prices, options.sigma_consumption)
        price, (powered, rest) = nest(
            pair(energy.sum(), others.sum()), pair(energy_price, others_price), options.sigma_energy
        )
        return price, energy * energy_use * powered + others * others_use * rest
