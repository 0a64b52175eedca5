"""Turns other tools' cost curves into offer steps."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from nexus_scenario.formats.converted import Converted

POLYNOMIAL_STEPS = 10
Curve = tuple[np.ndarray, np.ndarray]  # MW, and cost an hour


def sampled(coefficients: Sequence[float] | np.ndarray, least: float, capacity: float) -> Curve:
    """A polynomial, highest power first, at evenly spaced outputs."""
    steps = POLYNOMIAL_STEPS if np.any(np.asarray(coefficients)[:-2]) else 1
    output = np.linspace(least if least < capacity else 0, capacity, steps + 1)
    return output, np.polyval(coefficients, output)


def add_costs(result: Converted, curves: Mapping[str, Curve]) -> None:
    """Sets `cost` of the table units, and adds the table offers.

    A curve's end segments extend to 0 and to capacity.
    """
    units = result.tables["units"].set_index("unit")
    steps = []
    costs = {}
    bent = []
    constant = 0.0
    for unit, (output, cost) in curves.items():
        if (
            len(output) < 2
            or not (np.diff(output) > 0).all()
            or not np.isfinite([*output, *cost]).all()
        ):
            raise ValueError(
                f"the cost curve of {unit} needs two or more finite points of rising output"
            )
        given = np.diff(cost) / np.diff(output)
        slopes = np.maximum.accumulate(given)
        bent += [unit] if (slopes - given).max() > 1e-3 else []
        ends = np.append(output[1:-1] / units.capacity_mw[unit], 1).clip(max=1)
        used = (ends > np.append(0, ends[:-1])) & (ends > 0)
        ends = ends[used]
        slopes = slopes[used]
        last_of_price = np.append(np.diff(slopes) > 1e-9, True)
        if last_of_price.sum() > 1:
            steps += [
                (unit, end, slope - slopes[0])
                for end, slope in zip(ends[last_of_price], slopes[last_of_price], strict=True)
            ]
        costs[unit] = slopes[0]
        constant += cost[np.argmax(used)] - slopes[0] * output[np.argmax(used)]
    result.tables["units"]["cost"] = units.index.map(lambda unit: costs.get(unit, 0.0))
    result.note(
        "units without a cost, which are taken to cost 0",
        units.index.difference(list(curves), sort=False),
    )
    result.note("cost curves that were not convex, whose later steps were raised", bent)
    if steps:
        result.tables["offers"] = pd.DataFrame(steps, columns=["unit", "up_to", "markup"])
    if abs(constant) > 1e-6:
        result.notes.append(
            f"costs at no output move no price, and are left out: {constant:.2f} an hour in all"
        )
