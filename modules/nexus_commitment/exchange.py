"""The exchange's rule, (15) to (27): no unit's day, and no block, is taken at a loss."""

import heapq
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from nexus_commitment.model.programme import Programme
from nexus_commitment.model.solution import Solution, profits, solution_of
from nexus_commitment.open_prices import least_rise
from nexus_kit.lp import NotOptimalError
from nexus_kit.markets import Past, Prospect, SelfSchedule

_NOISE = 0.01  # in money: a smaller loss is the solver's rounding
_SMALL = 64  # with at most so many choices of on or off, the best outcome is searched for
_MOST_TRIALS = 400  # after which that search gives up, and the gap shows it
_SETS_REJECTED = 0.25  # the share of its running sets that a plant of several loses in a round


@dataclass(frozen=True)
class _Trial:
    """The cheapest schedule within some bounds, at the prices that suit its bids best."""

    cost: float
    bound: float
    values: np.ndarray  # (column)
    solution: Solution
    loss: np.ndarray  # (bid), and 0 for one that cannot be rejected


class Exchange:
    """A *bid* is a day of a slow or fast plant, or a block. Its profile is taken whole.

    So no bid sets a price: the other offers do, and where they leave a range, the price rises
    within it as far as the bids need.
    """

    def __init__(self, programme: Programme, gap: float) -> None:
        self._programme = programme
        self._gap = gap
        self._switched = np.flatnonzero(programme.setting.plants.is_switched)
        on = programme.columns("on")[0]
        self._bids = [on[day, plant] for day in programme.window.days for plant in self._switched]
        self._bids += list(programme.columns("taken").reshape(-1, 1))  # each with its columns

    def cleared(self) -> tuple[Solution, float]:
        """First energy alone, and then the reserves. Gives the result, and the wider gap."""
        programme = self._programme
        solver = programme.solver
        self._require_reserves(False)
        first = self._trial(programme.open_bounds)
        best = self._without_losers(first)
        bound = first.bound
        if best is not first:
            best, bound = self._searched(first, best)
        gap = solver.gap_between(best.cost, bound)
        if not programme.reserves.required:
            return best.solution, gap

        self._require_reserves(True)
        bound = programme.commit(self._bounds_after(best), self._gap, serve_all=True)
        programme.settle_prices()
        solution = solution_of(programme)
        schedule = replace(solution.schedule, price=best.solution.schedule.price)
        gap = max(gap, solver.gap_between(solver.objective, bound))
        return replace(solution, schedule=schedule), gap

    def _require_reserves(self, wanted: bool) -> None:
        programme = self._programme
        for name, required in programme.reserves.required.items():
            programme.solver.set_rhs(programme.rows(f"{name}_requirement"), required * wanted)

    def _bounds_after(self, auction: _Trial) -> np.ndarray:
        """(33) and (34): trade and blocks stay, and slow plants may be added but not stopped."""
        programme = self._programme
        kept = programme.window.kept
        bounds = programme.open_bounds.copy()
        for stays in (programme.columns("trade")[0, kept], programme.columns("taken")):
            bounds[:, stays] = auction.values[stays]
        slow = programme.columns("on")[0, kept][:, programme.setting.plants.is_slow]
        bounds[0, slow] = auction.values[slow].round()
        return bounds

    def _trial(self, bounds: np.ndarray) -> _Trial:
        programme = self._programme
        bound = programme.commit(bounds, self._gap)
        programme.settle_prices()
        values = programme.solver.lp.values
        solution = solution_of(programme)
        least = programme.open_bounds[0]
        can_reject = np.array([(values[own] > least[own] + 0.5).any() for own in self._bids], bool)

        loss = -self._gains(solution) * can_reject
        if (loss > _NOISE).any():
            bids = np.flatnonzero(can_reject)
            rise = least_rise(programme, self._sales(solution)[bids], loss[bids])
            price = solution.schedule.price + rise
            solution = replace(solution, schedule=replace(solution.schedule, price=price))
            loss = -self._gains(solution) * can_reject
        loss = np.where(loss > _NOISE, loss, 0)
        return _Trial(programme.solver.objective, bound, values, solution, loss)

    def _gains(self, solution: Solution) -> np.ndarray:
        """By bid."""
        programme = self._programme
        gains = profits(programme, replace(solution, reserves={}))[:, self._switched].ravel()
        if len(programme.blocks):
            return np.append(gains, programme.blocks.gain(solution.schedule.price) * solution.taken)
        return gains

    def _sales(self, solution: Solution) -> np.ndarray:
        """MW by (bid, time, zone)."""
        programme = self._programme
        setting = programme.setting
        sales = np.zeros((len(self._bids), *solution.schedule.price.shape))
        units = setting.plants.units[self._switched]
        bid = count()
        for day in programme.window.days:
            for unit in units:
                zone = setting.places.of_unit[unit]
                sales[next(bid), day, zone] = solution.schedule.output[day, unit]
        for block in range(len(programme.blocks)):
            sales[next(bid), :, programme.blocks.zone[block]] = programme.blocks.volume[:, block]
        return sales

    def _without_losers(self, trial: _Trial) -> _Trial:
        """Reject the worse half of the losers, and repeat."""
        bounds = self._programme.open_bounds.copy()
        while trial.loss.any():
            losers = np.argsort(-trial.loss, kind="stable")[: np.count_nonzero(trial.loss)]
            for bid in losers[: (len(losers) + 1) // 2]:
                own = self._bids[bid]
                left = np.floor((1 - _SETS_REJECTED) * trial.values[own].round().max())
                bounds[1, own] = np.clip(left, *bounds[:, own])
            trial = self._trial(bounds)
        return trial

    def _searched(self, first: _Trial, best: _Trial) -> tuple[_Trial, float]:
        """Try the outcomes from the cheapest upward, if there are few. Gives a bound too.

        One with a loser splits what is left into parts: in the n-th, the first choices stay as
        they are, and the n-th is the other way (Lawler's method).
        """
        open_bounds = self._programme.open_bounds
        choices = np.concatenate(self._bids)
        choices = choices[open_bounds[0, choices] < open_bounds[1, choices]]
        if len(choices) > _SMALL or open_bounds[1, choices].max() > 1:
            return best, first.bound

        order = count()  # settles ties in the queue
        queue: list[tuple[float, int, np.ndarray, _Trial | None]]
        queue = [(first.cost, next(order), open_bounds, first)]
        trials = 0
        while queue and queue[0][0] < best.cost - _NOISE and trials < _MOST_TRIALS:
            _, _, bounds, trial = heapq.heappop(queue)
            if trial is None:
                trials += 1
                try:
                    trial = self._trial(bounds)
                except NotOptimalError:
                    continue
                if trial.loss.any():
                    heapq.heappush(queue, (trial.cost, next(order), bounds, trial))
                elif trial.cost < best.cost:
                    best = trial
                continue
            bounds = bounds.copy()
            for column in choices[bounds[0, choices] < bounds[1, choices]]:
                part = bounds.copy()
                bounds[:, column] = round(trial.values[column])
                part[:, column] = 1 - bounds[0, column]
                heapq.heappush(queue, (trial.cost, next(order), part, None))
        return best, min(best.cost, queue[0][0]) if queue else best.cost

    def forgone_gain(self, solution: Solution) -> np.ndarray:
        """By (day, plant): the best that one could have earned, which stays off all day."""
        programme = self._programme
        setting = programme.setting
        plants = setting.plants
        window = programme.window
        forgone = np.zeros((len(window.days), len(plants)))
        if not programme.switching:
            return forgone
        steps = setting.offers.of(plants.units)
        price = solution.schedule.price[:, setting.places.of_unit[plants.units[steps.owner]]]
        margin = price - setting.offers.prices(window.hours)[:, steps.pool]
        available = programme.problem.available[:, plants.units]
        floor = programme.switching.floor
        barred = programme.open_bounds[1, programme.columns("on")[0]] == 0
        for number, day in enumerate(window.days):
            free = np.zeros(floor[day].shape, bool)
            prospect = Prospect(margin[day], floor[day], available[day], available[day], free)
            hours_off = np.maximum(plants.min_down - barred[day].sum(axis=0), 1)
            best = SelfSchedule(steps, plants.data, prospect)
            profit = best.profit(Past(-hours_off, 0.0 * hours_off))
            forgone[number] = profit.round(4).clip(0) * ~solution.on[day].any(axis=0)
        return forgone
