"""The search of `nexus calibrate` beside SciPy's optimisers, with as many runs for each.

    python benchmarks/calibration.py SCENARIO PRICES

They fit nine options of `market-calibrated` to the observed PRICES of one week and to their daily
spread, from the middle of the options' ranges.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

import nexus
from measuring import print_header, print_row
from nexus.messages import collect_warnings
from nexus_backtest.calibrating.goals import weighted_errors
from nexus_backtest.calibrating.search import Parameter, search
from nexus_backtest.observed import read_observed

RANGES = {
    "market.cycling": (0, 3),
    "market.water_value_spread": (0, 1),
    "market.trade_cost": (0, 0.5),
    "market.offer_curves.Lignite.relative_discount": (0, 1),
    "market.offer_curves.Coal.relative_discount": (0, 1),
    "market.offer_curves.Coal.relative_markup": (0, 1),
    "market.offer_curves.GasCC.relative_discount": (0, 1),
    "market.offer_curves.GasCC.relative_markup": (0, 1),
    "market.offer_curves.Nuclear.opportunity": (0, 2),
}
WEEK = {"scenario.first_day": "03-11", "scenario.last_day": "03-17"}
LOW, HIGH = np.array(list(RANGES.values()), float).T
START = (LOW + HIGH) / 2
WEIGHTS = {"price": 100, "spread": 20}  # so that a score is in per cent
ROUNDS = 3
RUNS = 1 + ROUNDS * (len(RANGES) + 2)


class Errors:
    """The weighted errors at some values. It keeps those of every run, in order."""

    def __init__(self) -> None:
        self.seen: dict[tuple[float, ...], np.ndarray] = {}

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """No point runs twice."""
        point = tuple(values.tolist())
        if point not in self.seen:
            options = WEEK | dict(zip(RANGES, point, strict=True))
            with tempfile.TemporaryDirectory() as out:
                run = nexus.run("market-calibrated", scenario=sys.argv[1], out=out, set=options)
                prices = run["market"].day_ahead_price.to_pandas()
            observed = read_observed(Path(sys.argv[2]), "UTC", list(prices))["day_ahead_price"]
            both = {"model": prices, "observed": observed.reindex_like(prices)}
            pairs = pd.DataFrame({key: own.stack() for key, own in both.items()}).dropna()
            pairs = pairs.rename_axis(["time", "name"]).reset_index()
            pairs = pairs.assign(quantity="day_ahead_price", day=pairs.time.dt.date)
            self.seen[point] = weighted_errors([pairs], WEIGHTS)
        return self.seen[point]


def ours(errors: Errors) -> None:
    """Gauss-Newton steps on the absolute error."""
    parameters = [Parameter(*own) for own in zip(RANGES, LOW, HIGH, START, strict=True)]
    search(parameters, lambda points: list(map(errors, points)), ROUNDS, lambda _: None)


def least_squares(errors: Errors) -> None:
    """With a loss near the absolute error, and probes as wide as ours."""
    optimize.least_squares(
        errors,
        START,
        bounds=(LOW, HIGH),
        loss="soft_l1",
        x_scale=HIGH - LOW,
        diff_step=0.2,
        max_nfev=ROUNDS + 1,
    )


def cobyqa(errors: Errors) -> None:
    """It sees only the mean error, and makes one run at a time."""
    optimize.minimize(
        lambda values: np.abs(errors(values)).mean(),
        START,
        method="COBYQA",
        bounds=optimize.Bounds(LOW, HIGH),
        options={"maxfev": RUNS, "scale": True, "initial_tr_radius": 0.6},
    )


def main() -> None:
    """The best score after as many runs as each of our rounds takes."""
    counts = range(1, RUNS + 1, len(RANGES) + 2)
    print_header("runs", *map(str, counts))
    methods: list[Callable[[Errors], None]] = [ours, least_squares, cobyqa]
    for method in methods:
        errors = Errors()
        with collect_warnings():
            method(errors)
        scores = [np.abs(own).mean() for own in errors.seen.values()]
        print_row(method.__name__, *(f"{min(scores[:count]):.2f}" for count in counts))


if __name__ == "__main__":
    main()
