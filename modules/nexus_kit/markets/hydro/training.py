"""Stochastic dual dynamic programming (Pereira and Pinto, 1991), as in Meberg's section 3.2.

Each period draws one sample of inflow, and knows it. A round goes forward through the periods with
one draw for each, to find levels that are worth a look. It then goes back, and gives each period a
cut: what all samples of the next one would cost from that level on, and how that changes with it.
"""

import math
from dataclasses import dataclass

import numpy as np

from nexus import warn
from nexus_kit.lp import IncrementalLP, strict_linopy
from nexus_kit.markets.hydro.classes import Classes
from nexus_kit.markets.hydro.plan_model import Cuts, Ending, PlanModel, time_blocks
from nexus_kit.markets.schedule import Conditions

_SEED = 0
_QUIET_ROUNDS = 20  # training can end when so many have lifted the bound by less than this share
_QUIET_SHARE = 1e-4
_SIMULATIONS = 30
# The hourly market strays from this coarse model's levels, and needs cuts there too. So in some
# last rounds, one class is up to this share of its size emptier or fuller.
_DETOURS = 40
_DETOUR_SHARE = 0.4
_ROUNDING = 1e-10  # as a share of a cost
# For all samples together. A longer horizon is trained in longer steps, up to a limit.
_MOST_BLOCKS = 10_000
_LONGEST_BLOCK = 8


@dataclass(frozen=True)
class Trained:
    """The cuts for the end of each period but the last, and the costs of the whole horizon."""

    cuts: list[Cuts]
    bound: float  # no policy can expect less
    simulated: float  # the mean of this one
    standard_error: float
    rounds: int


class _Period:
    """One period's plan, which is solved again for other levels and samples."""

    def __init__(self, classes: Classes, conditions: Conditions, ending: Ending, step: int) -> None:
        fleet = classes.offers.fleet
        units = fleet.reservoirs()
        hours = conditions.month.hours
        nothing = np.zeros(len(units))
        blocks = time_blocks(conditions.month, step)
        self._stated = PlanModel(classes, conditions, blocks, nothing, ending)
        self._lp = IncrementalLP(self._stated.model, "highs", presolve=False, simplex=True)
        self._rows = {
            name: self._lp.rows(name, ("time", "store"))
            for name in ("water", "outflow")
            if name in self._stated.model.constraints
        }
        self._samples = [
            self._stated.by_block(
                own.inflows(hours, units), own.least_outflow(hours, units), nothing
            )
            for own in classes.samples
        ]
        self._size = classes.size
        self._last_level = self._stated.model.variables["level"].isel(time=-1)
        self._is_last = hours.stop == len(fleet.labels("time"))
        self.cuts = ending.cuts
        self._offset = ending.cuts.constants[0] if ending.cuts else 0.0

    def solve(self, level: np.ndarray, sample: int, within_domain: bool = False) -> float:
        """The cost from `level` (MWh by class) to the horizon's end, as far as the cuts know it."""
        inflow, outflow = self._samples[sample]
        lp = self._lp
        lp.set_rhs(self._rows["water"], np.vstack([inflow[0] + level, inflow[1:]]))
        lp.set_bounds("spill", upper=np.maximum(inflow, outflow))
        if "outflow" in self._rows:
            lp.set_rhs(self._rows["outflow"], outflow)
        self._stated.solve(lp, within_domain)
        return lp.objective + self._offset

    def step(self, level: np.ndarray, sample: int) -> tuple[np.ndarray, float]:
        """The level at its end, and what the period itself costs."""
        cost = self.solve(level, sample, within_domain=True)
        end = np.clip(self._lp.values("level").values[-1], 0, self._size)
        if self.cuts and not self._is_last:
            cost -= self.cuts.at(end)
        return end, cost

    def cut_at(self, level: np.ndarray) -> Cuts:
        """For the end of the period before: the mean cost over all samples, and its slopes."""
        costs = []
        slopes = []
        for sample in range(len(self._samples)):
            costs.append(self.solve(level, sample))
            slopes.append(-self._lp.duals_at(self._rows["water"][0]))
        slope = np.mean(slopes, axis=0)
        return Cuts(np.array([np.mean(costs) + slope @ level]), slope[None])

    def add(self, cut: Cuts, level: np.ndarray) -> None:
        """Unless it says nothing new at the `level` that it was made for."""
        assert self.cuts is not None
        known = self.cuts.at(level)
        if cut.at(level) <= known + _ROUNDING * abs(known):
            return
        self.cuts = Cuts(
            np.append(self.cuts.constants, cut.constants), np.vstack([self.cuts.slopes, cut.slopes])
        )
        terms = [(self._lp.model.variables["future"], -1), (self._last_level, -cut.slopes[0])]
        self._lp.add_row(terms, upper=self._offset - cut.constants.item())


def trained(
    classes: Classes, periods: list[Conditions], start: np.ndarray, last: Ending
) -> Trained:
    """From the level at the `start`, in MWh by class, to the `last` ending."""
    with strict_linopy():
        stages = _stages(classes, periods, start, last)
        random = np.random.RandomState(_SEED)  # the legacy generator, whose stream is frozen

        def forward() -> tuple[list[np.ndarray], float]:
            """The level at the start of each period, and the cost of them all."""
            levels = [start]
            cost = 0.0
            for stage in stages:
                level, own = stage.step(levels[-1], random.randint(len(classes.samples)))
                levels.append(level)
                cost += own
            return levels, cost

        def backward(levels: list[np.ndarray]) -> float:
            """Gives the bound."""
            for number in range(len(stages) - 1, 0, -1):
                stages[number - 1].add(stages[number].cut_at(levels[number]), levels[number])
            return stages[0].cut_at(start).at(start)

        bounds: list[float] = []
        tried: list[float] = []
        while not _has_settled(bounds, tried) and len(bounds) < classes.options.cut_rounds:
            levels, cost = forward()
            tried.append(cost)
            bounds.append(backward(levels))
        for _ in range(_DETOURS):
            shift = _detour(classes.size, random)
            bound = backward([np.clip(level + shift, 0, classes.size) for level in forward()[0]])
        costs = [forward()[1] for _ in range(_SIMULATIONS)]

    if not _has_settled(bounds, tried):
        warn(f"the cuts have not settled in {len(bounds)} rounds. Raise cut_rounds")

    cuts = [stage.cuts for stage in stages[:-1] if stage.cuts]
    return Trained(cuts, bound, float(np.mean(costs)), _standard_error(costs), len(bounds))


def _stages(
    classes: Classes, periods: list[Conditions], start: np.ndarray, last: Ending
) -> list[_Period]:
    """They are stated from the last one back, each with a first cut at the starting level."""
    hours = periods[-1].month.hours.stop
    needed = min(math.ceil(hours * len(classes.samples) / _MOST_BLOCKS), _LONGEST_BLOCK)
    step = max(classes.plan_hours, needed)
    stages = [_Period(classes, periods[-1], last, step)]
    for conditions in reversed(periods[:-1]):
        stages.insert(0, _Period(classes, conditions, Ending(cuts=stages[0].cut_at(start)), step))
    return stages


def _detour(size: np.ndarray, random: np.random.RandomState) -> np.ndarray:
    """MWh by class, and 0 for all but one. The larger a class, the likelier it is that one."""
    shift = np.zeros(len(size))
    if size.any():
        chosen = random.choice(len(size), p=size / size.sum())
        shift[chosen] = random.uniform(-_DETOUR_SHARE, _DETOUR_SHARE) * size[chosen]
    return shift


def _has_settled(bounds: list[float], costs: list[float]) -> bool:
    """The bound can rest for a while and rise again, so it must also have met the rounds' costs."""
    if len(bounds) <= _QUIET_ROUNDS:
        return False
    tolerance = _QUIET_SHARE * abs(bounds[-1])
    rise = bounds[-1] - bounds[-1 - _QUIET_ROUNDS]
    recent = costs[-_QUIET_ROUNDS:]
    gap = np.mean(recent) - 2 * _standard_error(recent) - bounds[-1]
    return bool(rise <= tolerance and gap <= tolerance)


def _standard_error(costs: list[float]) -> float:
    return float(np.std(costs, ddof=1) / np.sqrt(len(costs)))
